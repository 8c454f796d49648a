//! Judges programs by the rules that a device imposes: the VINTF manifest, stability, and the two Binder contexts.

use std::collections::BTreeMap;

use crate::idl::aidl::Language;
use crate::idl::model::Model;
use crate::parcel::word_at;
use crate::platform::supplied::Supplied;
use crate::project::graph::Kind;
use crate::project::services::{Service, library_with};
use crate::rules::{DeviceFault, Evidence, Finding, Rule};
use crate::runtime::recorder::{RecordedCall, Recorder, UnstableCall};
use crate::runtime::session::{ServiceFailure, ServiceFailureKind};
use crate::runtime::world::Device;

/// `Stability::Level::VINTF`.
const VINTF: u32 = 63;
/// A binder's stability follows its `flat_binder_object`.
const OBJECT_SIZE: usize = 24;

/// One process's use of a service name: whether that is on `/dev/vndbinder`, and the program's name.
type Uses = BTreeMap<bool, String>;

pub struct DeviceJudge<'a> {
    device: &'a Device,
    /// Where two programs have the same file name, the earlier one is taken to be running.
    services: Vec<&'a Service<'a>>,
    /// By service name, who has registered it and who has looked for it.
    uses: BTreeMap<String, (Uses, Uses)>,
}

fn finding(rule: Rule, fault: DeviceFault) -> Finding {
    Finding::new(rule, Evidence::Device(fault))
}

impl<'a> DeviceJudge<'a> {
    pub fn new(device: &'a Device, services: Vec<&'a Service<'a>>) -> Self {
        Self { device, services, uses: BTreeMap::new() }
    }

    fn service(&self, recorder: &Recorder, pid: i32) -> Option<&'a Service<'a>> {
        self.services.iter().copied().find(|service| service.module.file_name == recorder.name(pid))
    }

    fn program(&self, recorder: &Recorder, pid: i32) -> String {
        self.service(recorder, pid).map_or(recorder.name(pid), |service| &service.module.name).to_owned()
    }

    /// The back end of the stubs with which a process reads its parcels, if it is a module that has those of only one.
    pub fn stubs_of(&self, recorder: &Recorder, pid: i32) -> Option<Language> {
        let target = self.service(recorder, pid)?.module.target.as_ref().ok()?;
        let mut languages = target.with_closure().into_iter().filter_map(|it| Some(it.stubs.as_ref()?.1));
        languages.next().filter(|first| languages.all(|it| it == *first))
    }

    /// What a device would refuse in a call to servicemanager, whether or not this world has refused it.
    pub fn of_servicemanager_call(&mut self, recorder: &Recorder, call: &RecordedCall) -> Vec<Finding> {
        let is_registration = recorder.is_registration(call);
        let Some((name, end)) = call.first_name().filter(|_| is_registration || recorder.is_lookup(call))
        else {
            return Vec::new();
        };
        let is_on_vndbinder = self.is_on_vndbinder(recorder, call);
        let mut findings = Vec::new();
        // vndservicemanager does not consult the manifest (`ServiceManager::addService`).
        if is_registration && is_on_vndbinder != Some(true) {
            // A release without the word has no manifest of AIDL HALs either.
            let stability = call.request.as_ref().and_then(|request| {
                request
                    .wire
                    .stability_word()
                    .level(word_at(&request.data, end + OBJECT_SIZE).unwrap_or_default())
            });
            findings.extend(
                stability
                    .and_then(|it| self.of_registration(recorder, call.caller, &name, it.cast_unsigned())),
            );
        }
        if let Some(side) = is_on_vndbinder.filter(|_| call.has_returned()) {
            let program = self.program(recorder, call.caller);
            let (providers, seekers) = self.uses.entry(name.clone()).or_default();
            if is_registration { &mut *providers } else { &mut *seekers }.insert(side, program);
            let mut in_vain = seekers.iter().filter(|(side, _)| !providers.contains_key(side));
            findings.extend(in_vain.find_map(|(side, program)| {
                let (program, provider) = (program.clone(), providers.get(&!side)?.clone());
                let (name, is_provider_on_vndbinder) = (name.clone(), !side);
                let fault = DeviceFault::OtherContext { program, provider, name, is_provider_on_vndbinder };
                Some(finding(Rule::OtherBinderContext, fault))
            }));
        }
        findings
    }

    /// Whether a device would send this call to vndservicemanager. In a world with one context, that has to be told
    /// from how the caller is built, and is `None` for a program that can reach both contexts.
    fn is_on_vndbinder(&self, recorder: &Recorder, call: &RecordedCall) -> Option<bool> {
        if self.device.has_vendor_context {
            return Some(recorder.is_vndservicemanager(call.callee?));
        }
        let module = self.service(recorder, call.caller).map(|service| service.module);
        let target = module.and_then(|module| module.target.as_ref().ok());
        let has_vendor_libbinder =
            module.zip(target).is_some_and(|(module, it)| module.is_vendor && it.uses(Supplied::Libbinder));
        if !has_vendor_libbinder && !recorder.has_opened_vndbinder(call.caller) {
            // A generated server stands in for a service of either context.
            return (!recorder.is_renamed(call.caller)).then_some(false);
        }
        let uses_ndk = target.iter().flat_map(|target| target.with_closure()).any(|target| {
            matches!(target.kind, Kind::Rust(_)) || matches!(target.stubs, Some((_, Language::Ndk)))
        });
        (!uses_ndk).then_some(true)
    }

    fn of_registration(&self, recorder: &Recorder, pid: i32, name: &str, stability: u32) -> Option<Finding> {
        let (service, program) = (self.service(recorder, pid), self.program(recorder, pid));
        let own = service.map_or(&[][..], |service| &service.declared);
        let name = name.to_owned();
        if !self.device.declared.contains(&name) {
            let interface = name.split('/').next().unwrap_or_default();
            let nearest = own.iter().find(|it| it.interface == interface).or(own.first()).map(|it| &it.span);
            let span = nearest.or(service.map(|service| &service.module.span));
            let declared = own.iter().map(|it| it.name()).collect();
            let found =
                finding(Rule::UndeclaredInstance, DeviceFault::Undeclared { program, name, declared });
            let is_refused = stability == VINTF && !recorder.is_renamed(pid);
            return is_refused.then(|| span.into_iter().fold(found, Finding::located));
        }
        let everyones = self.services.iter().flat_map(|service| &service.declared);
        let declaration = own.iter().chain(everyones).find(|it| it.name() == name)?;
        if stability != VINTF {
            let fault = DeviceFault::WeakForInterface { program, name, provided: stability };
            return Some(finding(Rule::WeakBinderStability, fault).located(&declaration.span));
        }
        // The generated `getInterfaceVersion` of a native service returns the version of its stubs.
        let served = library_with(service?.module, &declaration.interface)?.version.as_ref()?.number;
        let fault = DeviceFault::OtherVersion { program, name, declared: declaration.version, served };
        (served != declaration.version)
            .then(|| finding(Rule::WrongDeclaredVersion, fault).located(&declaration.version_span))
    }

    pub fn of_unstable_call(&self, recorder: &Recorder, models: &[&Model], call: &UnstableCall) -> Finding {
        let UnstableCall { caller, ref descriptor, code, provided, required } = *call;
        let mut interfaces = models.iter().flat_map(|model| model.interfaces());
        let interface = interfaces.find(|(_, interface)| interface.descriptor == *descriptor);
        let method = interface.and_then(|(_, interface)| interface.method_with_code(code));
        let call =
            method.map_or_else(|| descriptor.clone(), |method| format!("{descriptor}.{}", method.name));
        let program = self.program(recorder, caller);
        finding(Rule::WeakBinderStability, DeviceFault::WeakForCaller { program, call, provided, required })
    }

    /// `describe` says what a call was, in one line.
    pub fn of_failure(
        &self,
        failure: ServiceFailure,
        describe: impl FnOnce(RecordedCall) -> String,
    ) -> Finding {
        let ServiceFailure { module, kind, last_output } = failure;
        let program = module.to_owned();
        match kind {
            ServiceFailureKind::Crashed { end, during } => {
                let during = during.map(|call| describe(*call));
                finding(Rule::ServiceCrashed, DeviceFault::Crashed { program, end, during, last_output })
            }
            ServiceFailureKind::NotRegistered { names, end } => {
                let service = self.services.iter().filter(|service| service.module.name == module);
                let declared = service.flat_map(|it| &it.declared).find(|it| names.contains(&it.name()));
                let fault = DeviceFault::NotRegistered { program, names, end, last_output };
                declared
                    .map(|it| &it.span)
                    .into_iter()
                    .fold(finding(Rule::ServiceNotRegistered, fault), Finding::located)
            }
        }
    }
}
