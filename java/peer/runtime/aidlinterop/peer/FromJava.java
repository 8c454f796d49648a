package aidlinterop.peer;

import aidlinterop.peer.Frames.BinderToken;
import aidlinterop.peer.Frames.FileToken;
import aidlinterop.peer.Schema.Decl;
import android.os.BadParcelableException;
import android.os.IBinder;
import android.os.IInterface;
import android.os.Parcel;
import android.os.ParcelFileDescriptor;
import android.os.Parcelable;
import android.os.ParcelableHolder;
import java.io.FileDescriptor;
import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.lang.reflect.Type;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** Reports what a stub delivered as the harness's values. */
final class FromJava {
    private FromJava() {}

    /** {@code type} is as declared, since a parcelable may be a subclass, or a list or text as well. */
    static Object convert(Object object, Type type) throws ReflectiveOperationException {
        Class<?> declared = Types.erasure(type);
        if (object == null || object instanceof Boolean || object instanceof Float || object instanceof Double) {
            return object;
        } else if (Parcelable.class.isAssignableFrom(declared)) {
            return parcelable((Parcelable) object, declared);
        } else if (object instanceof Number number) {
            return number.longValue();
        } else if (object instanceof Character unit) {
            return (long) unit;
        } else if (object instanceof CharSequence text) {
            return text.toString();
        } else if (object instanceof IBinder binder) {
            return new BinderToken(Binders.identify(binder));
        } else if (object instanceof IInterface proxy) {
            return new BinderToken(Binders.identify(proxy.asBinder()));
        } else if (object instanceof FileDescriptor file) {
            return new FileToken(OpenFiles.identify(file));
        } else if (object instanceof Map<?, ?> map) {
            Fields entries = new Fields();
            for (Map.Entry<?, ?> entry : map.entrySet()) {
                entries.put(String.valueOf(entry.getKey()), convert(entry.getValue(), Types.element(type)));
            }
            return entries;
        }
        return sequence(object instanceof List<?> list ? list.toArray() : object, Types.element(type));
    }

    private static List<Object> sequence(Object array, Type element) throws ReflectiveOperationException {
        int length = Array.getLength(array);
        List<Object> items = new ArrayList<>(length);
        for (int index = 0; index < length; index++) {
            items.add(convert(Array.get(array, index), element));
        }
        return items;
    }

    private static Object parcelable(Parcelable object, Class<?> declared) throws ReflectiveOperationException {
        if (object instanceof ParcelFileDescriptor file) {
            return new FileToken(OpenFiles.identify(file.getFileDescriptor()));
        } else if (object instanceof ParcelableHolder holder) {
            return held(holder);
        }
        Decl decl = Schema.named(declared.getName());
        if (decl.kind == Schema.Kind.OPAQUE) {
            return Parcelables.write(object);
        } else if (decl.kind == Schema.Kind.BINDER_WRAPPER) {
            return new BinderToken(Binders.identify(Parcelables.unwrap(object)));
        }
        Fields fields = new Fields();
        if (decl.kind == Schema.Kind.UNION) {
            String member = (String) decl.members().get(decl.field("_tag").getInt(object));
            Type type = decl.method(member, 1).getGenericParameterTypes()[0];
            return fields.with(member, convert(decl.field("_value").get(object), type));
        }
        for (Field field : decl.fields()) {
            fields.put(field.getName(), convert(field.get(object), field.getGenericType()));
        }
        return fields;
    }

    /** {@code getParcelable} needs the class of a holder's contents, so this reads the class's name first. */
    private static Object held(ParcelableHolder holder) throws ReflectiveOperationException {
        String name;
        if (hidden(holder, "mParcel") instanceof Parcel unread) {
            unread.setDataPosition(0);
            name = unread.readString();
        } else {
            Object read = hidden(holder, "mParcelable");
            name = read == null ? null : read.getClass().getName();
        }
        if (name == null) {
            return null;
        }
        try {
            Decl decl = Schema.named(name);
            Parcelable contents = holder.getParcelable(decl.type().asSubclass(Parcelable.class));
            return new Fields().with(decl.name, convert(contents, decl.type()));
        } catch (BadParcelableException | ClassNotFoundException unreadable) {
            // A user's code could not get the contents either, so the holder is reported as empty.
            System.err.println(unreadable);
            return null;
        }
    }

    private static Object hidden(ParcelableHolder holder, String name) throws ReflectiveOperationException {
        Field field = ParcelableHolder.class.getDeclaredField(name);
        field.setAccessible(true);
        return field.get(holder);
    }
}
