// Puts into the precompiled header the instances of the standard templates that AOSP's inline functions use.
//
// g++ instantiates a function at the end of a translation unit, and writes a precompiled header before that
// (`c_parse_final_cleanups`), so every peer would do that work again. A function that runs in a constant
// expression is instantiated at once. None of this is ever compiled to code.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#if defined(__GLIBCXX__) && !defined(__clang__) && __cpp_lib_constexpr_vector >= 201907L && \
    __cpp_lib_optional >= 202106L

namespace aidl_interop::instances {

template <typename T>
constexpr bool ofOptional() {
    std::optional<T> object;
    const auto& viewed = object;
    object = std::optional<T>(T{});
    object = std::optional<T>(T{});
    const bool agree =
        object->size() == viewed->size() && &*object == &*viewed && &object.value() == &viewed.value();
    object = std::optional<T>();
    object.emplace();
    object = std::nullopt;
    return agree && !viewed && !viewed.has_value();
}

template <typename T>
constexpr bool ofVector() {
    std::vector<T> vector;
    const auto& viewed = vector;
    for (const size_t size : {1, 2, 1, 2}) vector.resize(size);
    vector[0] = vector.at(1);
    if constexpr (!std::is_same_v<T, bool>) vector.data()[0] = viewed.data()[1];
    return viewed[0] == viewed.at(0) && ofOptional<std::vector<T>>();
}

template <typename Character>
constexpr bool ofString() {
    const Character longerThanInline[32] = {};
    const std::basic_string<Character> text{longerThanInline, 32};
    return text.length() == 32 && text.data() != nullptr;
}

// False, and no error, with a library in which any of this is not a constant expression.
template <auto function>
concept Runs = requires {
    typename std::bool_constant<function()>;
};

template <typename... Elements>
constexpr bool kVectorsRun = (Runs<ofVector<Elements>> && ...);

template <typename... Characters>
constexpr bool kStringsRun = (Runs<ofString<Characters>> && ...);

constexpr bool kAllRun = kVectorsRun<bool, uint8_t, char16_t, int32_t, uint32_t, int64_t, uint64_t, float,
                                     double, std::string, std::optional<std::string>> &&
                         kStringsRun<char, wchar_t, char8_t, char16_t, char32_t> &&
                         Runs<ofOptional<std::string>>;

}  // namespace aidl_interop::instances

#endif
