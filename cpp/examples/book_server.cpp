// Serves IBookManager as "books".

#include <binder/IPCThreadState.h>
#include <binder/IServiceManager.h>
#include <com/example/books/BnBookManager.h>

#include <cstdio>
#include <map>
#include <mutex>

using namespace android;
using namespace com::example::books;
using binder::Status;

class BookManager : public BnBookManager, public IBinder::DeathRecipient {
  public:
    Status getBookList(std::vector<Book>* books) override {
        std::lock_guard lock(mMutex);
        *books = mBooks;
        return Status::ok();
    }

    Status addBook(Book* book) override {
        book->price -= book->price / 10;
        std::lock_guard lock(mMutex);
        mBooks.push_back(*book);
        for (const auto& [binder, listener] : mListeners) listener->onBookAdded(*book);
        printf("added %s, listeners: %zu\n", book->name.c_str(), mListeners.size());
        return Status::ok();
    }

    Status registerListener(const sp<IBookListener>& listener) override {
        const sp<IBinder> binder = IInterface::asBinder(listener);
        std::lock_guard lock(mMutex);
        const status_t error = binder->linkToDeath(sp<BookManager>::fromExisting(this));
        if (error == OK) mListeners[binder] = listener;
        return Status::fromStatusT(error);
    }

    Status unRegisterListener(const sp<IBookListener>& listener) override {
        const sp<IBinder> binder = IInterface::asBinder(listener);
        std::lock_guard lock(mMutex);
        if (mListeners.erase(binder) > 0) binder->unlinkToDeath(sp<BookManager>::fromExisting(this));
        return Status::ok();
    }

    void binderDied(const wp<IBinder>& binder) override {
        std::lock_guard lock(mMutex);
        mListeners.erase(binder);
    }

  private:
    std::mutex mMutex;
    std::vector<Book> mBooks;
    // Each call brings a new proxy. The binder behind it is the same.
    std::map<wp<IBinder>, sp<IBookListener>> mListeners;
};

int main() {
    setlinebuf(stdout);
    if (defaultServiceManager()->addService(String16("books"), sp<BookManager>::make()) != OK) {
        fprintf(stderr, "cannot register books\n");
        return 1;
    }
    IPCThreadState::self()->joinThreadPool();
}
