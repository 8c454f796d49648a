// servicemanager's Access.cpp includes this, and uses it only on Android.
