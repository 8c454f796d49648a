package com.acme.till;

import com.acme.till.Slip;

interface ITill {
    /** Returns the sum of all payments so far, in cents. */
    long pay(in Slip slip);
}
