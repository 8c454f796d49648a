package com.acme.till;

import android.app.Service;
import android.content.Intent;
import android.os.IBinder;
import java.util.concurrent.atomic.AtomicLong;

public final class TillService extends Service {
    private final AtomicLong sum = new AtomicLong();

    @Override
    public IBinder onBind(Intent intent) {
        return new ITill.Stub() {
            @Override
            public long pay(Slip slip) {
                if (slip == null) throw new IllegalArgumentException("a payment needs a slip");
                return sum.addAndGet(slip.cents);
            }
        };
    }
}
