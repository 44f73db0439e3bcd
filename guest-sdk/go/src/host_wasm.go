package stuntdb

// The functions that the plugin imports from stuntdb.

import (
	"strings"
	"unsafe"
)

var host hostServices = wasmHost{}

type wasmHost struct{}

func (wasmHost) get(collection, key string) (any, bool) {
	var found option[span]
	storeGet(collection, key, unsafe.Pointer(&found))
	defer releaseTransfer()
	if !found.some {
		return nil, false
	}
	return unpack(view[byte](found.value)), true
}

func (wasmHost) put(collection, key string, packed []byte) {
	storePut(collection, key, string(packed))
}

func (wasmHost) delete(collection, key string) bool { return storeDelete(collection, key) }

func (wasmHost) scan(collection string) ([]string, []any) {
	var found span
	storeScan(collection, unsafe.Pointer(&found))
	defer releaseTransfer()
	keys, entries := make([]string, found.length), make([]any, found.length)
	for index, pair := range view[[2]span](found) {
		keys[index], entries[index] = pair[0].text(), unpack(view[byte](pair[1]))
	}
	return keys, entries
}

func (wasmHost) nextID(sequence string) int64 { return storeNextID(sequence) }

func (wasmHost) setting(name string) (string, bool) {
	var found option[span]
	hostSetting(name, unsafe.Pointer(&found))
	defer releaseTransfer()
	if !found.some {
		return "", false
	}
	return found.value.text(), true
}

func (wasmHost) log(message string) { hostLog(strings.ToValidUTF8(message, "\uFFFD")) }

func (wasmHost) forward() *message {
	var answer rawResponse
	hostForward(unsafe.Pointer(&answer))
	defer releaseTransfer()
	return liftMessage(&answer)
}

// reportPanic is deferred. The host ends the call there, and discards the instance.
func reportPanic() {
	if cause := recover(); cause != nil {
		hostFail(strings.ToValidUTF8(describePanic(cause), "\uFFFD"))
	}
}

//go:wasmimport stuntdb:plugin/store@0.2.0 get
func storeGet(collection, key string, result unsafe.Pointer)

//go:wasmimport stuntdb:plugin/store@0.2.0 put
func storePut(collection, key, bytes string)

//go:wasmimport stuntdb:plugin/store@0.2.0 delete
func storeDelete(collection, key string) bool

//go:wasmimport stuntdb:plugin/store@0.2.0 scan
func storeScan(collection string, result unsafe.Pointer)

//go:wasmimport stuntdb:plugin/store@0.2.0 next-id
func storeNextID(sequence string) int64

//go:wasmimport stuntdb:plugin/host@0.2.0 log
func hostLog(message string)

//go:wasmimport stuntdb:plugin/host@0.2.0 setting
func hostSetting(name string, result unsafe.Pointer)

//go:wasmimport stuntdb:plugin/host@0.2.0 fail
func hostFail(message string)

//go:wasmimport stuntdb:plugin/host@0.2.0 forward
func hostForward(result unsafe.Pointer)
