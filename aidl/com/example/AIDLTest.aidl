package com.example;

interface AIDLTest {
    String hello(String name);
}
