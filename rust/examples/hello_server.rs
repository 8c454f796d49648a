//! Serves IHelloService as "hello".

use std::sync::atomic::{AtomicI32, Ordering};
use std::sync::mpsc::{self, Sender};
use std::sync::Mutex;
use std::thread;

use binder::{BinderFeatures, Interface, ProcessState, StatusCode};
use hello_aidl::aidl::IHelloService::{BnHelloService, IHelloService};

struct Event {
    cmd: i8,
    subcmd: i8,
    data: Vec<u8>,
}

struct HelloService {
    greetings: AtomicI32,
    events: Mutex<Sender<Event>>,
}

impl Interface for HelloService {}

impl IHelloService for HelloService {
    fn sayhello(&self) -> binder::Result<()> {
        println!("sayhello");
        Ok(())
    }

    fn sayhello_to(&self, name: &str) -> binder::Result<i32> {
        println!("sayhello_to {name}");
        Ok(self.greetings.fetch_add(1, Ordering::Relaxed) + 1)
    }

    /// Only queues the event, so that its sender never waits for it to be handled.
    fn putEvent(&self, cmd: i8, subcmd: i8, data: &[u8]) -> binder::Result<()> {
        let event = Event { cmd, subcmd, data: data.to_vec() };
        self.events.lock().unwrap().send(event).map_err(|_| StatusCode::DEAD_OBJECT.into())
    }
}

fn main() -> Result<(), StatusCode> {
    let (events, queue) = mpsc::channel();
    thread::spawn(move || {
        for Event { cmd, subcmd, data } in queue {
            let data: Vec<_> = data.iter().map(|byte| format!(" {byte:02x}")).collect();
            println!("putEvent {cmd} {subcmd}:{}", data.concat());
        }
    });

    let service = HelloService { greetings: AtomicI32::new(0), events: Mutex::new(events) };
    let service = BnHelloService::new_binder(service, BinderFeatures::default());
    binder::add_service("hello", service.as_binder())?;
    ProcessState::join_thread_pool();
    Ok(())
}
