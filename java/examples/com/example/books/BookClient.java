package com.example.books;

import android.os.RemoteException;
import android.os.ServiceManager;
import java.util.Scanner;

/** Calls the IBookManager that is registered as "books". */
public final class BookClient {
    private BookClient() {}

    public static void main(String[] args) throws RemoteException {
        IBookManager manager = IBookManager.Stub.asInterface(ServiceManager.getService("books"));
        if (manager == null) {
            System.err.println("there is no service books");
            System.exit(1);
        }
        run(manager, args);
    }

    public static void run(IBookManager manager, String[] args) throws RemoteException {
        String command = args.length > 0 ? args[0] : "";
        if (command.equals("add") && args.length == 3) {
            Book book = new Book();
            book.name = args[1];
            book.price = Integer.parseInt(args[2]);
            manager.addBook(book);
            System.out.println(book);
        } else if (command.equals("list") && args.length == 1) {
            manager.getBookList().forEach(System.out::println);
        } else if (command.equals("listen") && args.length == 1) {
            listen(manager);
        } else {
            System.err.println("usage: BookClient add NAME PRICE | list | listen");
            System.exit(2);
        }
    }

    /** Listens until a line is typed, and stays until the input ends. */
    private static void listen(IBookManager manager) throws RemoteException {
        IBookListener listener = new IBookListener.Stub() {
            @Override
            public void onBookAdded(Book book) {
                System.out.println("told of " + book);
            }
        };
        Scanner input = new Scanner(System.in);
        manager.registerListener(listener);
        System.out.println("registered");
        if (input.hasNextLine()) {
            input.nextLine();
        }
        manager.unRegisterListener(listener);
        System.out.println("unregistered");
        while (input.hasNextLine()) {
            input.nextLine();
        }
    }
}
