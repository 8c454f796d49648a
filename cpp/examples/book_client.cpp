// Calls the IBookManager that is registered as "books".

#include <binder/IServiceManager.h>
#include <binder/ProcessState.h>
#include <com/example/books/BnBookListener.h>
#include <com/example/books/IBookManager.h>
#include <utils/String8.h>

#include <cstdio>
#include <cstdlib>
#include <iostream>

using namespace android;
using namespace com::example::books;
using binder::Status;

class Listener : public BnBookListener {
    Status onBookAdded(const Book& book) override {
        printf("told of %s %d\n", book.name.c_str(), book.price);
        return Status::ok();
    }
};

// Listens until a line is typed, and stays until the input ends.
static Status listen(const sp<IBookManager>& manager) {
    ProcessState::self()->startThreadPool();
    const auto listener = sp<Listener>::make();
    std::string line;
    if (Status status = manager->registerListener(listener); !status.isOk()) return status;
    printf("registered\n");
    std::getline(std::cin, line);
    if (Status status = manager->unRegisterListener(listener); !status.isOk()) return status;
    printf("unregistered\n");
    while (std::getline(std::cin, line)) continue;
    return Status::ok();
}

int main(int argc, char** argv) {
    setlinebuf(stdout);
    sp<IBookManager> manager;
    if (getService(String16("books"), &manager) != OK) {
        fprintf(stderr, "there is no service books\n");
        return 1;
    }

    const std::string command = argc > 1 ? argv[1] : "";
    std::vector<Book> books;
    Status status;
    if (command == "add" && argc == 4) {
        Book& book = books.emplace_back();
        book.name = argv[2];
        book.price = atoi(argv[3]);
        status = manager->addBook(&book);
    } else if (command == "list" && argc == 2) {
        status = manager->getBookList(&books);
    } else if (command == "listen" && argc == 2) {
        status = listen(manager);
    } else {
        fprintf(stderr, "usage: %s add NAME PRICE | list | listen\n", argv[0]);
        return 2;
    }

    if (!status.isOk()) {
        fprintf(stderr, "%s\n", status.toString8().c_str());
        return 1;
    }
    for (const Book& book : books) printf("%s %d\n", book.name.c_str(), book.price);
}
