#!/system/bin/sh
# shellcheck shell=sh
# Starts the Java program that this script is installed as, the way that `am` and `svc` start.

name=${0##*/}
case $name in
    Book*) class=com.example.books.$name ;;
    *) class=$name ;;
esac
# A test's configuration pushes one jar, beside this script.
CLASSPATH=${0%/*}/interop_example_programs.jar
[ -f "$CLASSPATH" ] || CLASSPATH=/system/framework/$name.jar
export CLASSPATH
exec app_process /system/bin "$class" "$@"
