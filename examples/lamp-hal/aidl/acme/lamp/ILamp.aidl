package acme.lamp;

@VintfStability
interface ILamp {
    /** Throws EX_ILLEGAL_ARGUMENT if there is no such LED. */
    void setLevel(int led, int level);
    int getBrightest();
}
