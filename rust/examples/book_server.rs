//! Serves IBookManager as "books".

use std::sync::Mutex;

use binder::{BinderFeatures, Interface, ProcessState, StatusCode, Strong};
use book::Book;
use books_aidl::aidl::com::example::books::IBookListener::IBookListener;
use books_aidl::aidl::com::example::books::IBookManager::{BnBookManager, IBookManager};

#[derive(Default)]
struct BookManager {
    books: Mutex<Vec<Book>>,
    listeners: Mutex<Vec<Strong<dyn IBookListener>>>,
}

impl Interface for BookManager {}

impl IBookManager for BookManager {
    fn getBookList(&self) -> binder::Result<Vec<Book>> {
        Ok(self.books.lock().unwrap().clone())
    }

    fn addBook(&self, book: &mut Book) -> binder::Result<()> {
        book.price -= book.price / 10;
        self.books.lock().unwrap().push(book.clone());

        let mut listeners = self.listeners.lock().unwrap();
        let is_dead = |status: binder::Status| status.transaction_error() == StatusCode::DEAD_OBJECT;
        listeners.retain(|listener| !listener.onBookAdded(book).is_err_and(is_dead));
        println!("added {}, listeners: {}", book.name, listeners.len());
        Ok(())
    }

    fn registerListener(&self, listener: &Strong<dyn IBookListener>) -> binder::Result<()> {
        self.listeners.lock().unwrap().push(listener.clone());
        Ok(())
    }

    /// Each call brings a new proxy. The binder behind it is the same.
    fn unRegisterListener(&self, listener: &Strong<dyn IBookListener>) -> binder::Result<()> {
        self.listeners.lock().unwrap().retain(|other| other.as_binder() != listener.as_binder());
        Ok(())
    }
}

fn main() -> Result<(), StatusCode> {
    let service = BnBookManager::new_binder(BookManager::default(), BinderFeatures::default());
    binder::add_service("books", service.as_binder())?;
    ProcessState::join_thread_pool();
    Ok(())
}
