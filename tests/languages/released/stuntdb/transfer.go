package stuntdb

// The memory in which values cross to and from the host.
//
// While the host allocates, the plugin may call no import. Go's collector reads the clock, so this
// memory lies outside Go's heap. It is reused as soon as its content has been copied.

import (
	"structs"
	"unsafe"
)

// A span is a string or a list, as the canonical ABI lays it out.
type span struct {
	_               structs.HostLayout
	address, length uint32
}

// Enough for every type of the interface, and for the WASI adapter's stack.
const alignment = 16

var transfer struct{ start, next, end uintptr }

// Go counts the pages that it has taken, so growing the memory behind its back is not safe. This
// needs -ldflags=-checklinkname=0.
//
//go:linkname sbrk runtime.sbrk
func sbrk(size uintptr) unsafe.Pointer

//go:nosplit
func allocate(size uintptr) uint32 {
	size = (size + alignment) &^ (alignment - 1)
	if size > transfer.end-transfer.next {
		// What has been allocated stays where it is. Doubling bounds the memory left behind.
		room := max(size, 2*(transfer.end-transfer.start), 64<<10)
		if transfer.start = uintptr(sbrk(room)); transfer.start == 0 {
			panic("out of memory")
		}
		transfer.next, transfer.end = transfer.start, transfer.start+room
	}
	transfer.next += size
	return uint32(transfer.next - size)
}

func releaseTransfer() { transfer.next = transfer.start }

// The host never resizes: its strings are UTF-8 already.
//
//go:wasmexport cabi_realloc
//go:nosplit
func allocateForHost(_, _, _, size uint32) uint32 { return allocate(uintptr(size)) }

// The WASI adapter keeps what it allocates, and asks before Go has finished starting.
//
//go:wasmexport cabi_realloc_adapter
//go:nosplit
func allocateForAdapter(_, _, _, size uint32) uint32 { return uint32(uintptr(sbrk(uintptr(size)))) }

// view is valid until the next releaseTransfer.
func view[T any](items span) []T {
	if items.length == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Add(nil, items.address)), items.length)
}

func (s span) text() string { return string(view[byte](s)) }

// lend copies items to where the host can read them once the call has returned.
func lend[T any](items ...T) span {
	var item T
	lent := span{address: allocate(uintptr(len(items)) * unsafe.Sizeof(item)), length: uint32(len(items))}
	copy(view[T](lent), items)
	return lent
}

func lendText(text string) span { return lend([]byte(text)...) }

func lendEach[T, R any](items []T, lower func(T) R) span {
	lowered := make([]R, len(items))
	for index, item := range items {
		lowered[index] = lower(item)
	}
	return lend(lowered...)
}
