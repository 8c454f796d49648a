#!/system/bin/sh
# shellcheck shell=sh
# Starts the Java program that this script is installed as, the way that `am` and `svc` start.

name=${0##*/}
case $name in
    Book*) class=com.example.books.$name ;;
    *) class=$name ;;
esac
export CLASSPATH="/system/framework/$name.jar"
exec app_process /system/bin "$class" "$@"
