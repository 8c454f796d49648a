interface IModem {
    enum Band {
        LOW,
        HIGH,
    }

    parcelable Cell {
        long id;
        Band band = Band.LOW;
        @nullable String name;
    }

    int attach(String network, boolean isRoaming);
    Cell scan(in Cell[] known, out int[] strengths);
    oneway void setGain(float gain);
    void send(in byte[] frame);
    void share(in ParcelFileDescriptor log);
}
