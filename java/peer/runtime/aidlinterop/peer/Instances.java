package aidlinterop.peer;

import android.os.Parcel;
import java.lang.reflect.Constructor;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.List;
import java.util.TreeMap;

/** Gets hold of an object of a class, whatever constructors it has. */
final class Instances {
    interface Arguments {
        Object of(Class<?> type) throws ReflectiveOperationException;
    }

    private Instances() {}

    private static List<Class<?>> subclasses(Class<?> type) {
        List<Class<?>> subclasses = new ArrayList<>();
        for (String name : OwnClasses.compiled()) {
            try {
                Class<?> each = OwnClasses.named(name, false);
                boolean isNamed = !each.isAnonymousClass() && !each.isLocalClass();
                if (type.isAssignableFrom(each) && !isAbstract(each) && isNamed) {
                    subclasses.add(each);
                }
            } catch (ClassNotFoundException | LinkageError lacksItsSuperclass) {
                continue;
            }
        }
        return subclasses;
    }

    /** For an abstract class, uses the subclass whose name sorts first, and prefers a nested one. */
    static Class<?> concrete(Class<?> type) {
        TreeMap<String, Class<?>> subclasses = new TreeMap<>();
        for (Class<?> nested : type.getDeclaredClasses()) {
            if (type.isAssignableFrom(nested) && !isAbstract(nested)) {
                subclasses.put(nested.getName(), nested);
            }
        }
        if (subclasses.isEmpty() && isAbstract(type) && OwnClasses.has(type)) {
            subclasses(type).forEach(subclass -> subclasses.put(subclass.getName(), subclass));
        }
        return isAbstract(type) && !subclasses.isEmpty() ? subclasses.firstEntry().getValue() : type;
    }

    static boolean isAbstract(Class<?> type) {
        return Modifier.isAbstract(type.getModifiers());
    }

    /** Uses the simplest constructor that accepts made-up arguments. If none does, runs no constructor. */
    static Object make(Class<?> type, Arguments source) throws ReflectiveOperationException {
        // The JVM lists constructors in no fixed order.
        TreeMap<String, Constructor<?>> ranked = new TreeMap<>();
        for (Constructor<?> constructor : type.getDeclaredConstructors()) {
            if (!List.of(constructor.getParameterTypes()).contains(Parcel.class)) {
                ranked.put((1000 + constructor.getParameterCount()) + " " + constructor, constructor);
            }
        }
        for (Constructor<?> constructor : ranked.values()) {
            try {
                Class<?>[] types = constructor.getParameterTypes();
                Object[] arguments = new Object[types.length];
                for (int index = 0; index < types.length; index++) {
                    arguments[index] = source.of(types[index]);
                }
                constructor.setAccessible(true);
                return constructor.newInstance(arguments);
            } catch (ReflectiveOperationException refused) {
                continue;
            }
        }
        Class<?> unsafe = Class.forName("sun.misc.Unsafe");
        Field instance = unsafe.getDeclaredField("theUnsafe");
        instance.setAccessible(true);
        return unsafe.getMethod("allocateInstance", Class.class).invoke(instance.get(null), type);
    }
}
