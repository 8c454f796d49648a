package com.example.books;

// Written by hand in each language: a name, and then a price.
parcelable Book cpp_header "Book.h" rust_type "book::Book";
