#include "Book.h"

#include <binder/Parcel.h>

using android::OK;
using android::status_t;

namespace com::example::books {

status_t Book::writeToParcel(android::Parcel* parcel) const {
    // Java's writeString is UTF-16.
    if (status_t error = parcel->writeUtf8AsUtf16(name); error != OK) return error;
    return parcel->writeInt32(price);
}

status_t Book::readFromParcel(const android::Parcel* parcel) {
    if (status_t error = parcel->readUtf8FromUtf16(&name); error != OK) return error;
    return parcel->readInt32(&price);
}

std::string Book::toString() const {
    return "Book{name: " + name + ", price: " + std::to_string(price) + "}";
}

}  // namespace com::example::books
