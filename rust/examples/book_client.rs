//! Calls the IBookManager that is registered as "books".

use std::error::Error;

use binder::{BinderFeatures, Interface, ProcessState, Strong};
use book::Book;
use books_aidl::aidl::com::example::books::IBookListener::{BnBookListener, IBookListener};
use books_aidl::aidl::com::example::books::IBookManager::IBookManager;

const USAGE: &str = "usage: book_client_rust add NAME PRICE | list | listen";

struct Listener;

impl Interface for Listener {}

impl IBookListener for Listener {
    fn onBookAdded(&self, book: &Book) -> binder::Result<()> {
        println!("told of {} {}", book.name, book.price);
        Ok(())
    }
}

/// Listens until a line is typed, and stays until the input ends.
fn listen(manager: &dyn IBookManager) -> binder::Result<()> {
    ProcessState::start_thread_pool();
    let listener = BnBookListener::new_binder(Listener, BinderFeatures::default());
    let mut lines = std::io::stdin().lines();
    manager.registerListener(&listener)?;
    println!("registered");
    lines.next();
    manager.unRegisterListener(&listener)?;
    println!("unregistered");
    lines.for_each(drop);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let manager: Strong<dyn IBookManager> = binder::get_interface("books")?;
    match &args[..] {
        [command, name, price] if command == "add" => {
            let mut book = Book { name: name.clone(), price: price.parse()? };
            manager.addBook(&mut book)?;
            println!("{} {}", book.name, book.price);
        }
        [command] if command == "list" => {
            for book in manager.getBookList()? {
                println!("{} {}", book.name, book.price);
            }
        }
        [command] if command == "listen" => listen(&*manager)?,
        _ => return Err(USAGE.into()),
    }
    Ok(())
}
