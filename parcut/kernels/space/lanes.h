/* Loads and stores of the first `count` lanes. It comes after an instruction set's header. */

INLINE Vector load(const double *from, Index count) {
    if (count == LANES) return AT(from);
    return load_some(from, count);
}

INLINE void store(double *to, Index count, Vector value) {
    if (count == LANES) AT(to) = value;
    else store_some(to, 0, count, value);
}
