package com.acme.till;

parcelable Slip;
