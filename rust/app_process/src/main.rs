//! `CLASSPATH=Main.jar app_process [VM-OPTION…] / [--nice-name=NAME] Main ARGUMENT…`, as on a device.
//!
//! Starts HotSpot with the framework on its boot class path, registers the framework's natives, starts the
//! Binder thread pool and calls `main`.

mod libcore;
mod natives;
mod os_constants;
mod shared_memory;

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;

use jni::objects::{JObject, JValue};
use jni::{InitArgsBuilder, JNIEnv, JNIVersion, JavaVM};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

const USAGE: &str = "usage: CLASSPATH=FILE.jar app_process [VM-OPTION...] DIRECTORY CLASS [ARGUMENT...]";

/// What set-up wrote beside this program, one item to a line.
struct Installation {
    libjvm: PathBuf,
    libandroid_runtime: PathBuf,
    vm_options: Vec<String>,
}

impl Installation {
    fn read() -> Result<Self> {
        let path = std::env::current_exe()?.with_extension("conf");
        let text = std::fs::read_to_string(&path).map_err(|cause| format!("{}: {cause}", path.display()))?;
        let mut lines = text.lines().map(str::to_owned);
        let mut library =
            || lines.next().map(PathBuf::from).ok_or(format!("{} is cut short", path.display()));
        Ok(Self { libjvm: library()?, libandroid_runtime: library()?, vm_options: lines.collect() })
    }

    /// The API level of the framework's classes.
    fn api(&self) -> Result<u32> {
        let api = self.vm_options.iter().find_map(|option| option.strip_prefix("-Daidlinterop.api="));
        Ok(api.ok_or("set-up named no API level")?.parse()?)
    }
}

/// The command line, split as `main` in the framework's `cmds/app_process/app_main.cpp` splits it.
struct Invocation {
    vm_options: Vec<String>,
    class: String,
    arguments: Vec<String>,
}

impl Invocation {
    fn read() -> Result<Self> {
        let mut words = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
        let mut class_path = std::env::var("CLASSPATH").unwrap_or_default();
        let mut vm_options = Vec::new();
        // The first word that is no option is a directory, which a device does not use either.
        while let Some(option) = words.next().filter(|word| word.starts_with('-')) {
            match option.as_str() {
                "-cp" | "-classpath" => class_path = words.next().ok_or(USAGE)?,
                "--" => {}
                _ => vm_options.push(option),
            }
        }
        vm_options.insert(0, format!("-Djava.class.path={class_path}"));
        let class = words.find(|word| !word.starts_with("--")).ok_or(USAGE)?;
        Ok(Self { vm_options, class, arguments: words.collect() })
    }
}

fn main() -> ExitCode {
    // HotSpot takes the encoding of text and file names from the locale. On Android it is always UTF-8.
    // SAFETY: there is no other thread yet.
    unsafe { std::env::set_var("LC_ALL", "C.UTF-8") };
    // Like the `java` launcher, keep off the first thread, whose stack HotSpot cannot guard.
    let java = std::thread::Builder::new().stack_size(16 << 20).spawn(run).expect("a thread can be started");
    match java.join() {
        Ok(Ok(code)) => code,
        Ok(Err(error)) => {
            eprintln!("app_process: {error}");
            ExitCode::FAILURE
        }
        Err(_) => ExitCode::FAILURE,
    }
}

fn run() -> Result<ExitCode> {
    let (invocation, installation) = (Invocation::read()?, Installation::read()?);
    let options = installation.vm_options.iter().chain(&invocation.vm_options);
    let builder = InitArgsBuilder::new().version(JNIVersion::V8).ignore_unrecognized(true);
    let arguments = options.fold(builder, |builder, option| builder.option(option)).build()?;
    let vm = JavaVM::with_libjvm(arguments, || Ok(&installation.libjvm))?;
    let mut env = vm.attach_current_thread_permanently()?;
    name_thread(&mut env, "main")?;

    let ran = natives::register(&mut env, installation.api()?)
        .and_then(|()| natives::start_framework(&mut env, &installation.libandroid_runtime))
        .and_then(|()| call_main(&mut env, &invocation));
    if env.exception_check()? {
        env.exception_describe()?;
        return exit(&mut env, 1);
    }
    ran?;
    // SAFETY: nothing of the JVM is used after this. It first waits for the threads that are not daemons.
    unsafe { vm.destroy() }?;
    // SAFETY: takes no pointers. Binder threads still run, so libbinder's static destructors must not.
    unsafe { libc::_exit(0) }
}

fn name_thread(env: &mut JNIEnv, name: &str) -> Result<()> {
    let thread =
        env.call_static_method("java/lang/Thread", "currentThread", "()Ljava/lang/Thread;", &[])?.l()?;
    let name = env.new_string(name)?;
    env.call_method(thread, "setName", "(Ljava/lang/String;)V", &[JValue::Object(&name)])?;
    Ok(())
}

fn call_main(env: &mut JNIEnv, invocation: &Invocation) -> Result<()> {
    let count = invocation.arguments.len().try_into()?;
    let arguments = env.new_object_array(count, "java/lang/String", JObject::null())?;
    for (index, argument) in (0..).zip(&invocation.arguments) {
        let argument = env.new_string(argument)?;
        env.set_object_array_element(&arguments, index, argument)?;
    }
    let class = invocation.class.replace('.', "/");
    env.call_static_method(class, "main", "([Ljava/lang/String;)V", &[JValue::Object(&arguments)])?;
    Ok(())
}

/// An uncaught exception ends the whole process on a device, whatever other threads there are.
fn exit(env: &mut JNIEnv, code: u8) -> Result<ExitCode> {
    env.call_static_method("java/lang/System", "exit", "(I)V", &[JValue::Int(code.into())])?;
    Ok(code.into())
}
