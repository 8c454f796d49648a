package aidlinterop.peer;

import android.accounts.Account;
import android.app.Notification;
import android.content.ClipData;
import android.content.ComponentName;
import android.content.ContentValues;
import android.content.Intent;
import android.content.IntentFilter;
import android.graphics.Rect;
import android.graphics.drawable.Icon;
import android.net.Uri;
import android.os.BaseBundle;
import android.os.Bundle;
import android.os.ParcelUuid;
import android.os.Parcelable;
import android.os.PersistableBundle;
import android.text.SpannableString;
import android.util.Size;
import android.util.SizeF;
import android.util.SparseArray;
import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;

/** Values of the framework's types whose fields have rules that reflection would break. */
final class FrameworkSamples {
    private static final String TEXT = "grüße 🌍";

    private FrameworkSamples() {}

    /** None for a type that is not one of these. */
    static List<Parcelable> of(Class<?> type) {
        return switch (type.getName()) {
            case "android.os.Bundle" -> List.of(bundle(), new Bundle(), oneEntry(new Bundle()));
            case "android.os.PersistableBundle" ->
                List.of(persistable(), new PersistableBundle(), oneEntry(new PersistableBundle()));
            case "android.content.Intent" -> List.of(intent(), new Intent(), new Intent(Intent.ACTION_MAIN));
            case "android.content.IntentFilter" -> List.of(filter(), new IntentFilter());
            case "android.content.ComponentName" -> List.of(component(), new ComponentName("a", "B"));
            case "android.content.ContentValues" -> List.of(values(), new ContentValues());
            case "android.content.ClipData" -> List.of(ClipData.newPlainText("label", TEXT));
            case "android.net.Uri" -> List.of(uri(), Uri.fromParts("tel", "5550100", "home"), Uri.EMPTY);
            case "android.accounts.Account" -> List.of(new Account(TEXT, "com.example"), new Account("a", "b"));
            case "android.os.ParcelUuid" -> List.of(new ParcelUuid(new UUID(0x0123456789abcdefL, -2)));
            case "android.app.Notification" -> List.of(notification());
            case "android.graphics.drawable.Icon" -> List.of(icon());
            default -> List.of();
        };
    }

    /** Every kind of value that both kinds of bundle hold. */
    private static <T extends BaseBundle> T withCommonKinds(T bundle) {
        bundle.putBoolean("boolean", true);
        bundle.putInt("int", -7);
        bundle.putLong("long", 1L << 40);
        bundle.putDouble("double", -2.25);
        bundle.putString("string", TEXT);
        bundle.putBooleanArray("booleans", new boolean[] {true, false, true});
        bundle.putIntArray("ints", new int[] {1, -2, Integer.MAX_VALUE});
        bundle.putLongArray("longs", new long[] {Long.MIN_VALUE, 3});
        bundle.putDoubleArray("doubles", new double[] {0.5});
        bundle.putStringArray("strings", new String[] {"", TEXT});
        return bundle;
    }

    private static <T extends BaseBundle> T oneEntry(T bundle) {
        bundle.putString("clé", "");
        return bundle;
    }

    private static PersistableBundle persistable() {
        PersistableBundle bundle = withCommonKinds(new PersistableBundle());
        bundle.putPersistableBundle("nested", oneEntry(new PersistableBundle()));
        return bundle;
    }

    private static Bundle bundle() {
        Bundle bundle = withCommonKinds(new Bundle());
        bundle.putString("null", null);
        bundle.putByte("byte", (byte) -3);
        bundle.putChar("char", 'é');
        bundle.putShort("short", (short) -300);
        bundle.putFloat("float", 1.5f);
        bundle.putByteArray("bytes", new byte[] {1, -2, 3});
        bundle.putCharArray("chars", new char[] {'a', 'é'});
        bundle.putShortArray("shorts", new short[] {-1, 2});
        bundle.putFloatArray("floats", new float[] {-0.25f});
        bundle.putCharSequence("text", new SpannableString(TEXT));
        bundle.putStringArrayList("list", new ArrayList<>(List.of("one", "two")));
        bundle.putSize("size", new Size(4, 3));
        bundle.putSizeF("sizeF", new SizeF(1.5f, 2.5f));
        bundle.putParcelable("parcelable", component());
        bundle.putParcelableArray("parcelables", new Parcelable[] {new Rect(1, 2, 3, 4)});
        SparseArray<Parcelable> sparse = new SparseArray<>();
        sparse.put(9, uri());
        bundle.putSparseParcelableArray("sparse", sparse);
        bundle.putBundle("nested", oneEntry(new Bundle()));
        return bundle;
    }

    private static Intent intent() {
        return new Intent(Intent.ACTION_VIEW)
                .setDataAndType(uri(), "text/plain")
                .setComponent(component())
                .addCategory(Intent.CATEGORY_DEFAULT)
                .addFlags(Intent.FLAG_ACTIVITY_NEW_TASK)
                .putExtras(withCommonKinds(new Bundle()));
    }

    /** Its constructor notes the time, which would make each run's bytes differ. */
    @SuppressWarnings("deprecation") // Parcelling writes the old icon field too.
    private static Notification notification() {
        Notification notification = new Notification();
        try {
            Field created = Notification.class.getDeclaredField("creationTime");
            created.setAccessible(true);
            notification.when = 1L << 40;
            created.setLong(notification, notification.when);
        } catch (ReflectiveOperationException cause) {
            throw new IllegalStateException(cause);
        }
        notification.setSmallIcon(icon());
        notification.icon = icon().getResId();
        notification.tickerText = TEXT;
        notification.extras.putString(Notification.EXTRA_TITLE, TEXT);
        return notification;
    }

    private static Icon icon() {
        return Icon.createWithResource("com.example.shop", 0x7f020001);
    }

    private static IntentFilter filter() {
        IntentFilter filter = new IntentFilter(Intent.ACTION_VIEW);
        filter.addCategory(Intent.CATEGORY_DEFAULT);
        filter.addDataScheme("content");
        return filter;
    }

    private static ContentValues values() {
        ContentValues values = new ContentValues();
        values.put("name", TEXT);
        values.put("price", 1L << 40);
        values.put("cover", new byte[] {1, -2, 3});
        return values;
    }

    private static ComponentName component() {
        return new ComponentName("com.example.shop", "com.example.shop.Shelf");
    }

    private static Uri uri() {
        return Uri.parse("content://com.example.shop/books/7?order=name#top");
    }
}
