package aidlinterop.peer;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/**
 * Values as bytes on the control channel. A value is null, a Boolean, Long, Float, Double, String, List or
 * {@link Fields}, or one of the records here.
 */
final class Frames {
    record BinderToken(long token) {}

    record FileToken(long token) {}

    record Parcelled(byte[] bytes) {}

    private ByteBuffer out = ByteBuffer.allocate(512).order(ByteOrder.LITTLE_ENDIAN);

    private Frames() {}

    /** One message: its length, then the value. */
    static ByteBuffer encode(Fields message) {
        Frames frame = new Frames();
        frame.out.putInt(0);
        frame.write(message);
        return frame.out.putInt(0, frame.out.position() - 4).flip();
    }

    static Fields decode(byte[] frame) {
        return (Fields) read(ByteBuffer.wrap(frame).order(ByteOrder.LITTLE_ENDIAN).position(4));
    }

    private void write(Object value) {
        if (value == null) {
            tagged('n', 0);
        } else if (value instanceof Long number) {
            tagged('i', 8).putLong(number);
        } else if (value instanceof Boolean flag) {
            tagged('z', 1).put((byte) (flag ? 1 : 0));
        } else if (value instanceof Float number) {
            tagged('f', 4).putFloat(number);
        } else if (value instanceof Double number) {
            tagged('d', 8).putDouble(number);
        } else if (value instanceof String text) {
            tagged('s', 4 + 2 * text.length()).putInt(text.length());
            for (int index = 0; index < text.length(); index++) {
                out.putChar(text.charAt(index));
            }
        } else if (value instanceof List<?> items) {
            tagged('l', 4).putInt(items.size());
            for (Object item : items) {
                write(item);
            }
        } else if (value instanceof Fields fields) {
            tagged('r', 4).putInt(fields.size());
            for (Map.Entry<String, Object> field : fields.entrySet()) {
                byte[] name = field.getKey().getBytes(StandardCharsets.UTF_8);
                room(4 + name.length).putInt(name.length).put(name);
                write(field.getValue());
            }
        } else if (value instanceof BinderToken binder) {
            tagged('b', 8).putLong(binder.token());
        } else if (value instanceof FileToken file) {
            tagged('h', 8).putLong(file.token());
        } else {
            byte[] bytes = ((Parcelled) value).bytes();
            tagged('p', 4 + bytes.length).putInt(bytes.length).put(bytes);
        }
    }

    private ByteBuffer tagged(char tag, int payload) {
        return room(1 + payload).put((byte) tag);
    }

    private ByteBuffer room(int bytes) {
        if (out.remaining() < bytes) {
            out = ByteBuffer.allocate(2 * out.capacity() + bytes).order(ByteOrder.LITTLE_ENDIAN).put(out.flip());
        }
        return out;
    }

    private static Object read(ByteBuffer in) {
        byte tag = in.get();
        return switch (tag) {
            case 'n' -> null;
            case 'z' -> Boolean.valueOf(in.get() != 0);
            case 'i' -> Long.valueOf(in.getLong());
            case 'f' -> Float.valueOf(in.getFloat());
            case 'd' -> Double.valueOf(in.getDouble());
            case 's' -> readText(in);
            case 'l' -> readList(in);
            case 'r' -> readFields(in);
            case 'b' -> new BinderToken(in.getLong());
            case 'h' -> new FileToken(in.getLong());
            case 'p' -> new Parcelled(readBytes(in));
            default -> throw new IllegalArgumentException("no value has the tag " + tag);
        };
    }

    /** Unit by unit, since a charset would replace lone surrogates. */
    private static String readText(ByteBuffer in) {
        char[] units = new char[in.getInt()];
        for (int index = 0; index < units.length; index++) {
            units[index] = in.getChar();
        }
        return new String(units);
    }

    private static List<Object> readList(ByteBuffer in) {
        List<Object> items = new ArrayList<>();
        for (int left = in.getInt(); left > 0; left--) {
            items.add(read(in));
        }
        return items;
    }

    private static Fields readFields(ByteBuffer in) {
        Fields fields = new Fields();
        for (int left = in.getInt(); left > 0; left--) {
            fields.put(new String(readBytes(in), StandardCharsets.UTF_8), read(in));
        }
        return fields;
    }

    private static byte[] readBytes(ByteBuffer in) {
        byte[] bytes = new byte[in.getInt()];
        in.get(bytes);
        return bytes;
    }
}
