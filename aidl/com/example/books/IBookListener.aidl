package com.example.books;

import com.example.books.Book;

interface IBookListener {
    oneway void onBookAdded(in Book book);
}
