package com.example.books;

import com.example.books.Book;
import com.example.books.IBookListener;

interface IBookManager {
    List<Book> getBookList();
    // The shop takes a tenth off the price, and the caller's book shows it.
    void addBook(inout Book book);
    void registerListener(IBookListener listener);
    void unRegisterListener(IBookListener listener);
}
