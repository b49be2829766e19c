//! A host with a copying collector on LLVM's statepoints. Its frames go up and down, and every object
//! moves at every safepoint.
//!
//!     cargo run -p alacarte-llvm --features inkwell --example collector
//!
//! All that concerns OSR is in [`compile`]. The order matters: alacarte first, then the optimizer,
//! and the statepoints last.

use std::cell::RefCell;
use std::collections::HashMap;
use std::error::Error;

use alacarte_llvm::{Condition, Passes, Strategy, Transition, Versions};
use inkwell::OptimizationLevel;
use inkwell::context::Context;
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::Module;
use inkwell::passes::PassBuilderOptions;
use inkwell::targets::{CodeModel, RelocMode, Target, TargetMachine};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// An object is its length in words, a pointer to another object, and then numbers. The function
/// fills an array through a cursor, builds a list of running totals, and adds up both.
const PROGRAM: &str = r#"
target datalayout = "e-m:e-i64:64-i128:128-f80:128-n8:16:32:64-S128-ni:1"

define i64 @totals(i64 %n) "frame-pointer"="all" gc "statepoint-example" {
entry:
  %length = add i64 %n, 2
  %array = call ptr addrspace(1) @allocate(i64 %length)
  %first = getelementptr i64, ptr addrspace(1) %array, i64 2
  br label %fill
fill:
  %i = phi i64 [0, %entry], [%next, %fill]
  %cursor = phi ptr addrspace(1) [%first, %entry], [%further, %fill]
  %list = phi ptr addrspace(1) [null, %entry], [%cell, %fill]
  %cell = call ptr addrspace(1) @allocate(i64 3)
  %link = getelementptr i64, ptr addrspace(1) %cell, i64 1
  store ptr addrspace(1) %list, ptr addrspace(1) %link
  %square = mul i64 %i, %i
  store i64 %square, ptr addrspace(1) %cursor
  %total = getelementptr i64, ptr addrspace(1) %array, i64 2
  %before = load i64, ptr addrspace(1) %total
  %after = add i64 %before, %i
  store i64 %after, ptr addrspace(1) %total
  %number = getelementptr i64, ptr addrspace(1) %cell, i64 2
  store i64 %after, ptr addrspace(1) %number
  %further = getelementptr i64, ptr addrspace(1) %cursor, i64 1
  %next = add i64 %i, 1
  %more = icmp ult i64 %next, %n
  br i1 %more, label %fill, label %add
add:
  %rest = phi ptr addrspace(1) [%cell, %fill], [%tail, %add]
  %end = phi ptr addrspace(1) [%further, %fill], [%last, %add]
  %sum = phi i64 [0, %fill], [%both, %add]
  %last = getelementptr i64, ptr addrspace(1) %end, i64 -1
  %field = getelementptr i64, ptr addrspace(1) %rest, i64 2
  call ptr addrspace(1) @allocate(i64 2)
  %element = load i64, ptr addrspace(1) %last
  %head = load i64, ptr addrspace(1) %field
  %one = add i64 %sum, %element
  %both = add i64 %one, %head
  %to_tail = getelementptr i64, ptr addrspace(1) %rest, i64 1
  %tail = load ptr addrspace(1), ptr addrspace(1) %to_tail
  %is_empty = icmp eq ptr addrspace(1) %tail, null
  br i1 %is_empty, label %done, label %add
done:
  ret i64 %both
}

; The runtime's entries, which pass on where the stack of managed frames begins.
define ptr addrspace(1) @allocate(i64 %length) noinline "frame-pointer"="all" {
  %frame = call ptr @llvm.frameaddress(i32 0)
  %object = notail call ptr addrspace(1) @host_allocate(ptr %frame, i64 %length)
  ret ptr addrspace(1) %object
}
define void @moved(ptr %data, ptr %transition) noinline "frame-pointer"="all" {
  %frame = call ptr @llvm.frameaddress(i32 0)
  notail call void @host_moved(ptr %frame, ptr %transition)
  ret void
}
define ptr @stack_maps() {
  ret ptr @__LLVM_StackMaps
}
declare ptr addrspace(1) @host_allocate(ptr, i64)
declare void @host_moved(ptr, ptr)
@__LLVM_StackMaps = external hidden global i8
"#;

/// Every point that can go up does so now and then, and every point that can go down likewise.
fn compile(module: &Module<'_>, stride: usize) -> Result<()> {
    let function = |name| module.get_function(name).ok_or("a function is missing");
    let mut versions = Versions::new(function("totals")?)?;
    let (base, opt) = (
        versions.base(),
        versions.optimize(versions.base(), &Passes::default())?,
    );
    for (from, to) in [(base, opt), (opt, base)] {
        for (_, plan) in versions
            .menu(from, to, Strategy::Full)?
            .into_iter()
            .step_by(stride)
        {
            versions.insert(&plan?, Condition::every(7))?;
        }
    }
    let nothing = module.get_context().ptr_type(0.into()).const_null();
    versions.notify(function("moved")?, nothing)?;
    versions.emit(base, module, "totals")?;
    alacarte_llvm::finish(module)?;

    let triple = TargetMachine::get_default_triple();
    let (level, relocation, model) = (
        OptimizationLevel::Default,
        RelocMode::Default,
        CodeModel::Default,
    );
    let machine = Target::from_triple(&triple)?
        .create_target_machine(&triple, "", "", level, relocation, model);
    let machine = machine.ok_or("there is no target")?;
    Ok(module.run_passes(
        "rewrite-statepoints-for-gc,verify",
        &machine,
        PassBuilderOptions::create(),
    )?)
}

type Word = usize;

/// Where a frame has a pointer: at an offset from the register with this DWARF number.
type Place = (u16, i32);

#[derive(Default)]
struct Heap {
    /// By return address: the base and the derived pointer of each root.
    maps: HashMap<Word, Vec<[Place; 2]>>,
    objects: Vec<Box<[Word]>>,
    /// Kept and filled with rubbish, so that a stale pointer gives a wrong result.
    garbage: Vec<Box<[Word]>>,
    figures: Figures,
}

#[derive(Clone, Copy, Debug, Default)]
struct Figures {
    collections: u64,
    up: u64,
    down: u64,
    deepest_stack: usize,
}

thread_local!(static HEAP: RefCell<Heap> = RefCell::default());

impl Heap {
    /// Reads the section that LLVM's "Stack maps and patch points" describes, in version 3.
    ///
    /// # Safety
    /// `section` must be one.
    unsafe fn read_maps(&mut self, section: *const u8) {
        // SAFETY: each offset below is within the section, by its own counts.
        let read = |at: usize, bytes: usize| unsafe {
            let bytes = std::slice::from_raw_parts(section.add(at), bytes)
                .iter()
                .rev();
            bytes.fold(0, |word, &byte| word << 8 | Word::from(byte))
        };
        let (functions, constants) = (read(4, 4), read(8, 4));
        let mut at = 16 + 24 * functions + 8 * constants;
        for function in (0..functions).map(|index| 16 + 24 * index) {
            for _ in 0..read(function + 16, 8) {
                let count = read(at + 14, 2);
                // The first three locations are constants, and no call here has a deoptimization state.
                let locations = (3..count).map(|index| at + 16 + 12 * index);
                let place = |at: usize| {
                    (read(at, 1) == 3).then(|| (read(at + 4, 2) as u16, read(at + 8, 4) as i32))
                };
                let places: Vec<_> = locations.map(place).collect();
                let roots = places
                    .chunks(2)
                    .filter_map(|pair| Some([pair[0]?, pair[1]?]));
                self.maps
                    .insert(read(function, 8) + read(at + 8, 4), roots.collect());
                at = (at + 16 + 12 * count).next_multiple_of(8);
                at = (at + 4 + 4 * read(at + 2, 2)).next_multiple_of(8);
            }
        }
    }

    /// Moves every live object.
    ///
    /// # Safety
    /// `frame` must be that of an entry of the runtime, which managed code has called.
    unsafe fn collect(&mut self, mut frame: *const Word) {
        let mut old: HashMap<Word, Box<[Word]>> = (self.objects.drain(..))
            .map(|object| (object.as_ptr() as Word, object))
            .collect();
        let mut moved = HashMap::from([(0, 0)]);
        let mut forward = |objects: &mut Vec<Box<[Word]>>, base: Word| {
            *moved.entry(base).or_insert_with(|| {
                objects.push(
                    old.get(&base)
                        .expect("a root is the start of an object")
                        .clone(),
                );
                objects[objects.len() - 1].as_ptr() as Word
            })
        };
        let mut depth = 0;
        // SAFETY: each frame begins with its caller's frame pointer and the return address, and the
        // maps say where the caller's pointers are.
        unsafe {
            while let Some(roots) = self.maps.get(&*frame.add(1)) {
                let slot = |(register, offset): Place| {
                    let base = if register == 6 {
                        *frame
                    } else {
                        frame.add(2) as Word
                    };
                    base.wrapping_add_signed(offset as isize) as *mut Word
                };
                let before: Vec<_> = roots
                    .iter()
                    .map(|root| root.map(|place| *slot(place)))
                    .collect();
                for (&[_, place], [base, derived]) in roots.iter().zip(before) {
                    *slot(place) =
                        forward(&mut self.objects, base).wrapping_add(derived.wrapping_sub(base));
                }
                (frame, depth) = (*frame as *const Word, depth + 1);
            }
        }
        let mut scanned = 0;
        while let Some(link) = self.objects.get(scanned).map(|object| object[1]) {
            self.objects[scanned][1] = forward(&mut self.objects, link);
            scanned += 1;
        }
        old.values_mut().for_each(|object| object.fill(0xDEAD_0000));
        self.garbage.extend(old.into_values());
        self.figures.collections += 1;
        self.figures.deepest_stack = depth.max(self.figures.deepest_stack);
    }
}

unsafe extern "C" fn host_allocate(frame: *const Word, length: Word) -> *mut Word {
    HEAP.with_borrow_mut(|heap| {
        // SAFETY: `@allocate` passes its own frame.
        unsafe { heap.collect(frame) };
        let mut object: Box<[Word]> = vec![0; length].into();
        object[0] = length;
        heap.objects.push(object);
        heap.objects
            .last_mut()
            .map_or(std::ptr::null_mut(), |object| object.as_mut_ptr())
    })
}

/// Collects in the very middle of each transition.
unsafe extern "C" fn host_moved(frame: *const Word, transition: &Transition) {
    HEAP.with_borrow_mut(|heap| {
        // SAFETY: `@moved` passes its own frame.
        unsafe { heap.collect(frame) };
        // Calls start in base, and there are only two versions.
        let Figures { up, down, .. } = &mut heap.figures;
        assert_ne!(transition.from.version(), transition.to.version());
        *(if up == down { up } else { down }) += 1;
    });
}

/// Arms one point in `stride`.
fn run(count: u64, stride: usize) -> Result<(u64, Figures)> {
    let (context, text) = (Context::create(), format!("{PROGRAM}\0"));
    let module = context.create_module_from_ir(MemoryBuffer::create_from_memory_range_copy(
        text.as_bytes(),
        "totals",
    ))?;
    compile(&module, stride)?;
    let jit = module.create_jit_execution_engine(OptimizationLevel::Default)?;
    for (name, address) in [
        ("host_allocate", host_allocate as *const ()),
        ("host_moved", host_moved as *const ()),
    ] {
        jit.add_global_mapping(&module.get_function(name).ok_or(name)?, address as usize);
    }
    // SAFETY: the functions have these types.
    let result = unsafe {
        let section = jit
            .get_function::<unsafe extern "C" fn() -> *const u8>("stack_maps")?
            .call();
        HEAP.with_borrow_mut(|heap| heap.read_maps(section));
        jit.get_function::<unsafe extern "C" fn(u64) -> u64>("totals")?
            .call(count)
    };
    Ok((result, HEAP.take().figures))
}

fn main() -> Result<()> {
    let (
        result,
        Figures {
            collections,
            up,
            down,
            deepest_stack,
        },
    ) = run(200, 4)?;
    println!("result: {result}");
    println!("{up} transitions up and {down} down, with {collections} collections");
    println!("the stack never had more than {deepest_stack} managed frames");
    Ok(())
}

#[test]
fn frames_move_while_objects_do() {
    let count: u64 = 200;
    let totals: Vec<u64> = (0..count).map(|i| i * (i + 1) / 2).collect();
    // The first element of the array doubles as the running total.
    let elements = totals[totals.len() - 1] + (1..count).map(|i| i * i).sum::<u64>();
    for stride in [1, 4] {
        let (result, figures) = run(count, stride).unwrap();
        assert_eq!(result, elements + totals.iter().sum::<u64>());
        assert!(figures.up > 50 && figures.down > 50, "{figures:?}");
        assert_eq!(
            figures.collections,
            1 + 2 * count + figures.up + figures.down
        );
        assert!(figures.deepest_stack <= 8, "{figures:?}");
    }
}
