//! Calls the IHelloService that is registered as "hello".

use std::error::Error;

use binder::Strong;
use hello_aidl::aidl::IHelloService::IHelloService;

const USAGE: &str = "usage: hello_client_rust hello [NAME] | event CMD SUBCMD [BYTE...]";

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let service: Strong<dyn IHelloService> = binder::get_interface("hello")?;
    match &args[..] {
        [command] if command == "hello" => service.sayhello()?,
        [command, name] if command == "hello" => println!("{}", service.sayhello_to(name)?),
        [command, cmd, subcmd, data @ ..] if command == "event" => {
            let data = data.iter().map(|byte| byte.parse()).collect::<Result<Vec<u8>, _>>()?;
            service.putEvent(cmd.parse()?, subcmd.parse()?, &data)?;
        }
        _ => return Err(USAGE.into()),
    }
    Ok(())
}
