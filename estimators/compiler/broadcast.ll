; Applies a kernel along the last axis of NumPy arrays that broadcast together, once for each index of the others.
;
; %arrays holds the addresses of the array objects, with the output last. Bit k of %leading says that array k has
; a first axis of its own, and bit k of %repeated that one vector of it serves every problem. %header is the size
; of a Python object's header, which is followed by the fields of NumPy's PyArrayObject.
%array = type { ptr, i32, ptr, ptr }  ; data, number of axes, shape, strides

define internal ptr @fields(ptr %arrays, i64 %k, i64 %header) {
  %at = getelementptr ptr, ptr %arrays, i64 %k
  %object = load ptr, ptr %at
  %fields = getelementptr i8, ptr %object, i64 %header
  ret ptr %fields
}

define internal i64 @axes(ptr %fields) {
  %at = getelementptr %array, ptr %fields, i32 0, i32 1
  %narrow = load i32, ptr %at
  %axes = sext i32 %narrow to i64
  ret i64 %axes
}

; An entry of the shape (field 2) or of the strides (field 3).
define internal i64 @entry(ptr %fields, i64 %field, i64 %axis) {
  %at = getelementptr ptr, ptr %fields, i64 %field
  %list = load ptr, ptr %at
  %place = getelementptr i64, ptr %list, i64 %axis
  %entry = load i64, ptr %place
  ret i64 %entry
}

define void @broadcast(ptr %kernel, ptr %arrays, i64 %total, i64 %leading, i64 %repeated, i64 %length, i64 %rows,
                       i64 %header) {
start:
  %pointers = alloca [64 x ptr]
  %steps = alloca [64 x i64]
  %strides = alloca [64 x i64]
  %final = sub i64 %total, 1
  %output = call ptr @fields(ptr %arrays, i64 %final, i64 %header)
  %output.axes = call i64 @axes(ptr %output)
  %inner = sub i64 %output.axes, 1
  %count = call i64 @entry(ptr %output, i64 2, i64 %inner)
  br label %each.row

each.row:
  %row = phi i64 [0, %start], [%row.next, %run]
  br label %each.array

each.array:
  %k = phi i64 [0, %each.row], [%k.next, %placed]
  %fields = call ptr @fields(ptr %arrays, i64 %k, i64 %header)
  %data = load ptr, ptr %fields
  %axes = call i64 @axes(ptr %fields)
  %leading.k = lshr i64 %leading, %k
  %own = and i64 %leading.k, 1
  br label %each.axis

; From the last axis but one, backwards, as long as this array has axes to broadcast.
each.axis:
  %back = phi i64 [2, %each.array], [%back.next, %along]
  %rest = phi i64 [%row, %each.array], [%rest.next, %along]
  %offset = phi i64 [0, %each.array], [%offset.next, %along]
  %axis = sub i64 %axes, %back
  %has = icmp sge i64 %axis, %own
  br i1 %has, label %along, label %placed

along:
  %output.axis = sub i64 %output.axes, %back
  %size = call i64 @entry(ptr %output, i64 2, i64 %output.axis)
  %index = urem i64 %rest, %size
  %rest.next = udiv i64 %rest, %size
  %own.size = call i64 @entry(ptr %fields, i64 2, i64 %axis)
  %own.stride = call i64 @entry(ptr %fields, i64 3, i64 %axis)
  %single = icmp eq i64 %own.size, 1
  %bytes = mul i64 %index, %own.stride
  %moved = select i1 %single, i64 0, i64 %bytes
  %offset.next = add i64 %offset, %moved
  %back.next = add i64 %back, 1
  br label %each.axis

placed:
  %pointer = getelementptr i8, ptr %data, i64 %offset
  %pointer.at = getelementptr ptr, ptr %pointers, i64 %k
  store ptr %pointer, ptr %pointer.at
  %repeated.k = lshr i64 %repeated, %k
  %same = trunc i64 %repeated.k to i1
  %step = select i1 %same, i64 0, i64 8
  %step.at = getelementptr i64, ptr %steps, i64 %k
  store i64 %step, ptr %step.at
  %first.size = call i64 @entry(ptr %fields, i64 2, i64 0)
  %first.stride = call i64 @entry(ptr %fields, i64 3, i64 0)
  %first.single = icmp eq i64 %first.size, 1
  %stride = select i1 %first.single, i64 0, i64 %first.stride
  %stride.at = getelementptr i64, ptr %strides, i64 %k
  store i64 %stride, ptr %stride.at
  %k.next = add i64 %k, 1
  %more.arrays = icmp slt i64 %k.next, %total
  br i1 %more.arrays, label %each.array, label %run

run:
  call void %kernel(ptr %pointers, ptr %steps, ptr %strides, i64 %length, i64 %count)
  %row.next = add i64 %row, 1
  %more.rows = icmp slt i64 %row.next, %rows
  br i1 %more.rows, label %each.row, label %done

done:
  ret void
}
