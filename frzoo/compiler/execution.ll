; The fixed steps of a tape, and the loop that runs them. A slot holds a number for each of the
; WIDTH points that are evaluated at once; that word is filled in when this is compiled.

%Slot = type <WIDTH x double>

declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)
declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)
declare double @llvm.fabs.f64(double)

define void @clear(ptr %unused, ptr %start, i64 %count) {
  %bytes = mul i64 %count, 8
  call void @llvm.memset.p0.i64(ptr %start, i8 0, i64 %bytes, i1 false)
  ret void
}

; For each row (target, source): memory[target] = memory[source]. The count is at least 1.
define void @copy(ptr %rows, ptr %memory, i64 %count) {
entry:
  br label %loop
loop:
  %n = phi i64 [0, %entry], [%next, %loop]
  %target.at = getelementptr [2 x i32], ptr %rows, i64 %n, i64 0
  %source.at = getelementptr [2 x i32], ptr %rows, i64 %n, i64 1
  %target.slot = load i32, ptr %target.at
  %source.slot = load i32, ptr %source.at
  %target = getelementptr %Slot, ptr %memory, i32 %target.slot
  %source = getelementptr %Slot, ptr %memory, i32 %source.slot
  %value = load %Slot, ptr %source, align 8
  store %Slot %value, ptr %target, align 8
  %next = add i64 %n, 1
  %more = icmp slt i64 %next, %count
  br i1 %more, label %loop, label %done
done:
  ret void
}

; For each row (target, source, weight): memory[target] += memory[source] * memory[weight].
; A source of 0 adds nothing, so that a NaN derivative in a branch not taken does no harm.
define void @accumulate(ptr %rows, ptr %memory, i64 %count) {
entry:
  br label %loop
loop:
  %n = phi i64 [0, %entry], [%next, %loop]
  %target.at = getelementptr [3 x i32], ptr %rows, i64 %n, i64 0
  %source.at = getelementptr [3 x i32], ptr %rows, i64 %n, i64 1
  %weight.at = getelementptr [3 x i32], ptr %rows, i64 %n, i64 2
  %target.slot = load i32, ptr %target.at
  %source.slot = load i32, ptr %source.at
  %weight.slot = load i32, ptr %weight.at
  %target = getelementptr %Slot, ptr %memory, i32 %target.slot
  %source = getelementptr %Slot, ptr %memory, i32 %source.slot
  %weight = getelementptr %Slot, ptr %memory, i32 %weight.slot
  %old = load %Slot, ptr %target, align 8
  %value = load %Slot, ptr %source, align 8
  %factor = load %Slot, ptr %weight, align 8
  %counts = fcmp une %Slot %value, zeroinitializer
  %product = fmul %Slot %value, %factor
  %term = select <WIDTH x i1> %counts, %Slot %product, %Slot zeroinitializer
  %new = fadd %Slot %old, %term
  store %Slot %new, ptr %target, align 8
  %next = add i64 %n, 1
  %more = icmp slt i64 %next, %count
  br i1 %more, label %loop, label %done
done:
  ret void
}

; A program is the addresses of its inputs and its results, then its steps, then a null function.
%Step = type {ptr, ptr, ptr, i64}
%Program = type {ptr, ptr, [0 x %Step]}

define void @play(ptr %program) {
entry:
  br label %loop
loop:
  %n = phi i64 [0, %entry], [%next, %run]
  %step.at = getelementptr %Program, ptr %program, i64 0, i32 2, i64 %n
  %step = load %Step, ptr %step.at
  %function = extractvalue %Step %step, 0
  %ended = icmp eq ptr %function, null
  br i1 %ended, label %done, label %run
run:
  %first = extractvalue %Step %step, 1
  %second = extractvalue %Step %step, 2
  %count = extractvalue %Step %step, 3
  call void %function(ptr %first, ptr %second, i64 %count)
  %next = add i64 %n, 1
  br label %loop
done:
  ret void
}

; Play a program on `size` inputs, and copy out its first `count` results. Return their address.
define ptr @evaluate(ptr %program, ptr %point, i64 %size, ptr %out, i64 %count) {
  %inputs = load ptr, ptr %program
  %results.at = getelementptr %Program, ptr %program, i64 0, i32 1
  %results = load ptr, ptr %results.at
  %bytes.in = mul i64 %size, 8
  %bytes.out = mul i64 %count, 8
  call void @llvm.memcpy.p0.p0.i64(ptr %inputs, ptr %point, i64 %bytes.in, i1 false)
  call void @play(ptr %program)
  call void @llvm.memcpy.p0.p0.i64(ptr %out, ptr %results, i64 %bytes.out, i1 false)
  ret ptr %results
}

define void @evaluate_rows(ptr %program, ptr %points, i64 %size, ptr %out, i64 %count, i64 %rows) {
entry:
  br label %loop
loop:
  %n = phi i64 [0, %entry], [%next, %loop]
  %skip.in = mul i64 %n, %size
  %skip.out = mul i64 %n, %count
  %point = getelementptr double, ptr %points, i64 %skip.in
  %row = getelementptr double, ptr %out, i64 %skip.out
  call ptr @evaluate(ptr %program, ptr %point, i64 %size, ptr %row, i64 %count)
  %next = add i64 %n, 1
  %more = icmp slt i64 %next, %rows
  br i1 %more, label %loop, label %done
done:
  ret void
}

; nutpie's signature, for a program whose results are the gradient and then the log density.
; A positive status asks the sampler to step back.
define i64 @log_density(i64 %size, ptr %point, ptr %gradient, ptr %out, ptr %program) {
entry:
  %results = call ptr @evaluate(ptr %program, ptr %point, i64 %size, ptr %gradient, i64 %size)
  br label %loop
loop:
  %n = phi i64 [0, %entry], [%next, %onward]
  %value.at = getelementptr double, ptr %results, i64 %n
  %value = load double, ptr %value.at
  %magnitude = call double @llvm.fabs.f64(double %value)
  %finite = fcmp olt double %magnitude, 0x7FF0000000000000
  br i1 %finite, label %onward, label %failed
onward:
  %next = add i64 %n, 1
  %more = icmp sle i64 %next, %size
  br i1 %more, label %loop, label %done
done:
  store double %value, ptr %out
  ret i64 0
failed:
  ret i64 3
}

; nutpie's signature for what it stores of a draw: here, the draw itself.
define i64 @keep_draw(i64 %size, i64 %same, ptr %point, ptr %out, ptr %unused) {
  %bytes = mul i64 %size, 8
  call void @llvm.memcpy.p0.p0.i64(ptr %out, ptr %point, i64 %bytes, i1 false)
  ret i64 0
}
