//go:build !wasm

package stuntdb

var host hostServices = newMemoryHost()
