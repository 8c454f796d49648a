package com.example.app;

import android.app.Service;
import android.content.Intent;
import android.os.IBinder;
import com.example.books.BookServer;

/** Serves IBookManager as an app does. The books last as long as a client is bound. */
public final class BookService extends Service {
    private final BookServer server = new BookServer();

    @Override
    public IBinder onBind(Intent intent) {
        return server;
    }
}
