#include <aidl/Gtest.h>
#include <aidl/Vintf.h>
#include <aidl/acme/lamp/ILamp.h>
#include <android/binder_manager.h>

using aidl::acme::lamp::ILamp;

struct LampTest : testing::TestWithParam<std::string> {
    void SetUp() override {
        lamp = ILamp::fromBinder(ndk::SpAIBinder(AServiceManager_waitForService(GetParam().c_str())));
        ASSERT_NE(lamp, nullptr);
    }

    std::shared_ptr<ILamp> lamp;
};

TEST_P(LampTest, KeepsALevel) {
    int level = 0;
    ASSERT_TRUE(lamp->setLevel(2, 80).isOk());
    ASSERT_TRUE(lamp->getBrightest(&level).isOk());
    EXPECT_EQ(level, 80);
}

TEST_P(LampTest, RefusesAnUnknownLed) {
    EXPECT_EQ(lamp->setLevel(99, 80).getExceptionCode(), EX_ILLEGAL_ARGUMENT);
}

GTEST_ALLOW_UNINSTANTIATED_PARAMETERIZED_TEST(LampTest);
INSTANTIATE_TEST_SUITE_P(All, LampTest,
                         testing::ValuesIn(android::getAidlHalInstanceNames(ILamp::descriptor)),
                         android::PrintInstanceNameToString);
