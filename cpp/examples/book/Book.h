// The C++ half of `parcelable Book`. The Java and Rust ones write the same fields in the same order.

#pragma once

#include <binder/Parcelable.h>

#include <string>

namespace com::example::books {

class Book : public android::Parcelable {
  public:
    android::status_t writeToParcel(android::Parcel* parcel) const override;
    android::status_t readFromParcel(const android::Parcel* parcel) override;
    // The analyzer that Soong builds for books_aidl prints each argument with this.
    std::string toString() const;

    std::string name;
    int32_t price = 0;
};

}  // namespace com::example::books
