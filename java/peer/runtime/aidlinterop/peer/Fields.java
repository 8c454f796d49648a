package aidlinterop.peer;

import java.util.LinkedHashMap;
import java.util.List;

/** The peer protocol's record. */
final class Fields extends LinkedHashMap<String, Object> {
    private static final long serialVersionUID = 1;

    Fields with(String name, Object value) {
        put(name, value);
        return this;
    }

    String text(String name) {
        return (String) get(name);
    }

    int number(String name) {
        return get(name) instanceof Long number ? number.intValue() : 0;
    }

    Fields fields(String name) {
        return get(name) instanceof Fields fields ? fields : new Fields();
    }

    List<?> list(String name) {
        return get(name) instanceof List<?> list ? list : List.of();
    }
}
