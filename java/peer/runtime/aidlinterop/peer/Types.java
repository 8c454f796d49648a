package aidlinterop.peer;

import java.lang.reflect.Array;
import java.lang.reflect.GenericArrayType;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.Type;
import java.lang.reflect.WildcardType;

/** Takes Java's generic types apart. */
final class Types {
    private Types() {}

    static Class<?> erasure(Type type) {
        if (type instanceof Class<?> plain) {
            return plain;
        } else if (type instanceof ParameterizedType generic) {
            return erasure(generic.getRawType());
        } else if (type instanceof GenericArrayType array) {
            return Array.newInstance(erasure(array.getGenericComponentType()), 0).getClass();
        } else if (type instanceof WildcardType wildcard) {
            return erasure(wildcard.getUpperBounds()[0]);
        }
        return Object.class;
    }

    static Type key(Type map) {
        return map instanceof ParameterizedType generic ? generic.getActualTypeArguments()[0] : Object.class;
    }

    /** What an array or a list holds, or a map's values: Object if it does not say. */
    static Type element(Type type) {
        if (type instanceof ParameterizedType generic) {
            Type[] arguments = generic.getActualTypeArguments();
            return arguments[arguments.length - 1];
        } else if (type instanceof GenericArrayType array) {
            return array.getGenericComponentType();
        }
        return erasure(type).isArray() ? erasure(type).getComponentType() : Object.class;
    }
}
