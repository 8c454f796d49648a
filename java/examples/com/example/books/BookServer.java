package com.example.books;

import android.os.Binder;
import android.os.RemoteCallbackList;
import android.os.RemoteException;
import android.os.ServiceManager;
import java.util.ArrayList;
import java.util.List;

/** Serves IBookManager as "books". */
public final class BookServer extends IBookManager.Stub {
    private final List<Book> books = new ArrayList<>();
    // Each call brings a new proxy. This list goes by the binder behind it, and drops those that die.
    private final RemoteCallbackList<IBookListener> listeners = new RemoteCallbackList<>();

    @Override
    public synchronized List<Book> getBookList() {
        return new ArrayList<>(books);
    }

    @Override
    public synchronized void addBook(Book book) {
        book.price -= book.price / 10;
        books.add(book);
        int count = listeners.beginBroadcast();
        for (int i = 0; i < count; i++) {
            try {
                listeners.getBroadcastItem(i).onBookAdded(book);
            } catch (RemoteException justDied) {
                // The list is about to hear of it.
            }
        }
        listeners.finishBroadcast();
        System.out.println("added " + book.name + ", listeners: " + count);
    }

    @Override
    public void registerListener(IBookListener listener) {
        listeners.register(listener);
    }

    @Override
    public void unRegisterListener(IBookListener listener) {
        listeners.unregister(listener);
    }

    public static void main(String[] args) {
        ServiceManager.addService("books", new BookServer());
        Binder.joinThreadPool();
    }
}
