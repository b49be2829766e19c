//! Functions, global variables and their attributes.

use llvm_sys::core::*;
use llvm_sys::prelude::*;
use llvm_sys::{LLVMAttributeFunctionIndex as FUNCTION, LLVMVisibility};

use crate::{Block, Linkage, ModuleRef, Type, Value, borrowed_text, c_string, shim, walk};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    Read,
    Written,
    AddressTaken,
}

impl Value {
    /// Of a global.
    pub fn module(self) -> ModuleRef {
        ModuleRef(ffi!(LLVMGetGlobalParent(self.0)))
    }

    /// The type of a function, or of what a variable holds.
    pub fn content_type(self) -> Type {
        Type(ffi!(LLVMGlobalGetValueType(self.0)))
    }

    pub fn is_declaration(self) -> bool {
        ffi!(LLVMIsDeclaration(self.0)) != 0
    }

    pub fn is_intrinsic(self) -> bool {
        self.is_function() && ffi!(LLVMGetIntrinsicID(self.0)) != 0
    }

    /// Whether a function is used other than by being called.
    pub fn is_address_taken(self) -> bool {
        let only_calls = |user: Value| {
            user.callee() == Some(self) && user.call_arguments().all(|each| each != self)
        };
        !self.users().all(only_calls)
    }

    pub fn linkage(self) -> Linkage {
        ffi!(LLVMGetLinkage(self.0))
    }

    pub fn is_local(self) -> bool {
        matches!(
            self.linkage(),
            Linkage::LLVMInternalLinkage | Linkage::LLVMPrivateLinkage
        )
    }

    /// Whether the optimizer may drop a definition that the module does not use.
    pub fn is_discardable(self) -> bool {
        use Linkage::*;
        self.is_local()
            || matches!(
                self.linkage(),
                LLVMLinkOnceAnyLinkage | LLVMLinkOnceODRLinkage
            )
    }

    /// Also gives the global default visibility and takes it out of its comdat.
    pub fn set_linkage(self, linkage: Linkage) {
        ffi!(LLVMSetVisibility(
            self.0,
            LLVMVisibility::LLVMDefaultVisibility
        ));
        ffi!(LLVMSetLinkage(self.0, linkage));
        ffi!(llvm_sys::comdat::LLVMSetComdat(
            self.0,
            std::ptr::null_mut()
        ));
    }

    /// Like [`Value::set_linkage`], and changes nothing else.
    pub fn set_linkage_only(self, linkage: Linkage) {
        ffi!(LLVMSetLinkage(self.0, linkage));
    }

    /// Says whether code may reach the global with a 32-bit displacement.
    pub fn set_dso_local(self, local: bool) {
        ffi!(shim::alacarte_set_dso_local(self.0, local));
    }

    pub fn section(self) -> Option<String> {
        let section = ffi!(LLVMGetSection(self.0));
        let name = (!section.is_null()).then(|| ffi!(std::ffi::CStr::from_ptr(section)))?;
        (!name.is_empty()).then(|| name.to_string_lossy().into_owned())
    }

    pub fn set_section(self, section: &str) {
        ffi!(LLVMSetSection(self.0, c_string(section).as_ptr()));
    }

    /// Of a variable.
    pub fn initializer(self) -> Option<Value> {
        Value::optional(ffi!(LLVMGetInitializer(self.0)))
    }

    pub fn set_initializer(self, constant: Option<Value>) {
        ffi!(LLVMSetInitializer(
            self.0,
            constant.map_or(std::ptr::null_mut(), |constant| constant.0)
        ));
    }

    pub fn is_read_only(self) -> bool {
        ffi!(LLVMIsGlobalConstant(self.0)) != 0
    }

    pub fn set_read_only(self) {
        ffi!(LLVMSetGlobalConstant(self.0, 1));
    }

    /// What the module does with a variable.
    pub fn usage(self) -> Usage {
        match ffi!(shim::alacarte_variable_usage(self.0)) {
            0 => Usage::Read,
            1 => Usage::Written,
            _ => Usage::AddressTaken,
        }
    }

    pub fn is_thread_local(self) -> bool {
        ffi!(LLVMIsThreadLocal(self.0)) != 0
    }

    /// Erases an unused function, variable, alias or ifunc.
    pub fn erase_global(self) {
        if self.is_function() {
            ffi!(LLVMDeleteFunction(self.0));
        } else if self.is_variable() {
            ffi!(LLVMDeleteGlobal(self.0));
        } else if !ffi!(LLVMIsAGlobalIFunc(self.0)).is_null() {
            ffi!(LLVMEraseGlobalIFunc(self.0));
        }
    }

    pub fn arguments(self) -> impl Iterator<Item = Value> {
        (0..ffi!(LLVMCountParams(self.0))).map(move |index| self.argument(index))
    }

    pub fn argument(self, index: u32) -> Value {
        Value(ffi!(LLVMGetParam(self.0, index)))
    }

    pub fn blocks(self) -> impl Iterator<Item = Block> {
        walk(ffi!(LLVMGetFirstBasicBlock(self.0)), LLVMGetNextBasicBlock).map(Block)
    }

    /// Of a defined function.
    pub fn entry_block(self) -> Block {
        Block(ffi!(LLVMGetEntryBasicBlock(self.0)))
    }

    /// Of a function.
    pub fn instructions(self) -> impl Iterator<Item = Value> {
        self.blocks().flat_map(Block::instructions)
    }

    pub fn append_block(self, name: impl AsRef<[u8]>) -> Block {
        Block(ffi!(LLVMAppendBasicBlockInContext(
            self.ty().types().0,
            self.0,
            c_string(name).as_ptr()
        )))
    }

    /// A copy of a function in the same module, with the same order of blocks and instructions.
    pub fn clone_function(self) -> Value {
        Value(ffi!(shim::alacarte_clone_function(self.0)))
    }

    /// Like [`Value::clone_function`], but the body moves, and this becomes a declaration.
    pub fn take_body(self) -> Value {
        Value(ffi!(shim::alacarte_take_body(self.0)))
    }

    /// Gives this declaration the body of `function`, which is in another module of the context.
    /// It must have no debug information. The globals that it uses are declared here under their names.
    pub fn copy_body_from(self, function: Value) {
        ffi!(shim::alacarte_copy_body(function.0, self.0));
    }

    /// Moves a function that nothing uses to another module of the context.
    pub fn move_to(self, module: ModuleRef) {
        ffi!(shim::alacarte_move_function(self.0, module.0));
    }

    pub fn delete_body(self) {
        ffi!(shim::alacarte_delete_body(self.0));
    }

    /// A φ stays even if only one value is left for it.
    pub fn remove_unreachable_blocks(self) {
        ffi!(shim::alacarte_remove_unreachable_blocks(self.0));
    }

    /// Turns `slots`, which are only loaded from and stored to, into SSA values.
    pub fn promote(slots: &[Value]) {
        if !slots.is_empty() {
            ffi!(shim::alacarte_promote(slots.as_ptr(), slots.len()));
        }
    }

    /// Runs `mem2reg` on a function.
    pub fn promote_all(self) {
        ffi!(shim::alacarte_promote_all(self.0));
    }

    /// Without this, passes take the function's branch weights for guesses.
    pub fn set_entry_count(self, count: u64) {
        ffi!(shim::alacarte_set_entry_count(self.0, count));
    }

    pub fn personality(self) -> Option<Value> {
        (ffi!(LLVMHasPersonalityFn(self.0)) != 0).then(|| Value(ffi!(LLVMGetPersonalityFn(self.0))))
    }

    pub fn set_personality(self, personality: Value) {
        ffi!(LLVMSetPersonalityFn(self.0, personality.0));
    }

    /// Gives this function the calling convention and all the attributes of `other`.
    pub fn copy_signature_from(self, other: Value) {
        ffi!(shim::alacarte_copy_signature(other.0, self.0));
    }

    pub fn has_collector(self) -> bool {
        !ffi!(LLVMGetGC(self.0)).is_null()
    }

    /// Gives this function the `gc` strategy of `other`, if that has one.
    pub fn copy_collector_from(self, other: Value) {
        if other.has_collector() {
            ffi!(LLVMSetGC(self.0, LLVMGetGC(other.0)));
        }
    }

    /// Gives this function the function attributes of `other`, but not those of its parameters.
    pub fn copy_function_attributes(self, other: Value) {
        let count = ffi!(LLVMGetAttributeCountAtIndex(other.0, FUNCTION));
        let mut attributes: Vec<LLVMAttributeRef> = vec![std::ptr::null_mut(); count as usize];
        ffi!(LLVMGetAttributesAtIndex(
            other.0,
            FUNCTION,
            attributes.as_mut_ptr()
        ));
        for attribute in attributes {
            ffi!(LLVMAddAttributeAtIndex(self.0, FUNCTION, attribute));
        }
    }

    /// Lets this function use the instructions that `other` may.
    pub fn copy_target_from(self, other: Value) {
        for key in ["target-cpu", "target-features"] {
            other
                .property(key)
                .inspect(|value| self.set_property(key, value));
        }
    }

    /// Of a function. `name` is one of LLVM's built-in attributes.
    pub fn has_attribute(self, name: &str) -> bool {
        !ffi!(LLVMGetEnumAttributeAtIndex(
            self.0,
            FUNCTION,
            attribute_kind(name)
        ))
        .is_null()
    }

    pub fn parameter_has_attribute(self, index: u32, name: &str) -> bool {
        !ffi!(LLVMGetEnumAttributeAtIndex(
            self.0,
            index + 1,
            attribute_kind(name)
        ))
        .is_null()
    }

    /// Of a function or a call.
    pub fn add_attribute(self, name: &str) {
        let attribute = ffi!(LLVMCreateEnumAttribute(
            self.ty().types().0,
            attribute_kind(name),
            0
        ));
        self.attach(attribute);
    }

    /// Of a function or a call.
    pub fn remove_attribute(self, name: &str) {
        if self.is_function() {
            ffi!(LLVMRemoveEnumAttributeAtIndex(
                self.0,
                FUNCTION,
                attribute_kind(name)
            ));
        } else {
            ffi!(LLVMRemoveCallSiteEnumAttribute(
                self.0,
                FUNCTION,
                attribute_kind(name)
            ));
        }
    }

    /// A string attribute of a function.
    pub fn property(self, key: &str) -> Option<String> {
        let found = ffi!(LLVMGetStringAttributeAtIndex(
            self.0,
            FUNCTION,
            key.as_ptr().cast(),
            key.len() as u32
        ));
        (!found.is_null()).then(|| {
            let mut length = 0;
            let start = ffi!(LLVMGetStringAttributeValue(found, &mut length));
            borrowed_text(start, length as usize)
        })
    }

    pub fn remove_property(self, key: &str) {
        ffi!(LLVMRemoveStringAttributeAtIndex(
            self.0,
            FUNCTION,
            key.as_ptr().cast(),
            key.len() as u32
        ));
    }

    /// Of a function or a call.
    pub fn set_property(self, key: &str, value: &str) {
        let attribute = ffi!(LLVMCreateStringAttribute(
            self.ty().types().0,
            key.as_ptr().cast(),
            key.len() as u32,
            value.as_ptr().cast(),
            value.len() as u32,
        ));
        self.attach(attribute);
    }

    fn attach(self, attribute: LLVMAttributeRef) {
        if self.is_function() {
            ffi!(LLVMAddAttributeAtIndex(self.0, FUNCTION, attribute));
        } else {
            ffi!(LLVMAddCallSiteAttribute(self.0, FUNCTION, attribute));
        }
    }
}

fn attribute_kind(name: &str) -> u32 {
    let kind = ffi!(LLVMGetEnumAttributeKindForName(
        name.as_ptr().cast(),
        name.len()
    ));
    assert_ne!(kind, 0, "LLVM has no attribute `{name}`");
    kind
}
