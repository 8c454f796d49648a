<?xml version="1.0" encoding="utf-8"?>
<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.app">
    <application>
        <service android:name=".GreeterService" android:exported="false" android:process=":greeter" />
        <service android:name=".BookService" android:exported="true" android:process=":books">
            <intent-filter>
                <action android:name="com.example.books.BIND" />
            </intent-filter>
        </service>
    </application>
</manifest>
