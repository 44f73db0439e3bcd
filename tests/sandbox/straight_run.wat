;; Calls the host many times in a straight line as it starts. Written by hand, since tools put a
;; function between a module and its imports, and a time slice can end there.
(component
  (import "stuntdb:plugin/store@0.1.0" (instance $store
    (export "delete" (func (param "collection" string) (param "key" string) (result bool)))))
  (import "wasi:sockets/network@0.2.0" (instance $networks
    (export "network" (type (sub resource)))))
  (alias export $networks "network" (type $network))
  (import "wasi:sockets/instance-network@0.2.0" (instance $default
    (export "instance-network" (func (result (own $network))))))
  (import "wasi:sockets/ip-name-lookup@0.2.0" (instance $names
    (type $codes (enum "unknown" "access-denied" "not-supported" "invalid-argument" "out-of-memory"
      "timeout" "concurrency-conflict" "not-in-progress" "would-block" "invalid-state"
      "new-socket-limit" "address-not-bindable" "address-in-use" "remote-unreachable"
      "connection-refused" "connection-reset" "connection-aborted" "datagram-too-large"
      "name-unresolvable" "temporary-resolver-failure" "permanent-resolver-failure"))
    (export "error-code" (type $code (eq $codes)))
    (export "resolve-address-stream" (type $stream (sub resource)))
    (export "resolve-addresses" (func (param "network" (borrow $network)) (param "name" string)
      (result (result (own $stream) (error $code)))))))

  (core module $Heap (memory (export "memory") 1025))
  (core instance $heap (instantiate $Heap))
  (alias core export $heap "memory" (core memory $memory))
  (core func $delete (canon lower (func $store "delete") (memory $memory)))
  (core func $default (canon lower (func $default "instance-network")))
  (core func $resolve (canon lower (func $names "resolve-addresses") (memory $memory)))

  (core module $Main
    (import "" "delete" (func $delete (param i32 i32 i32 i32) (result i32)))
    (import "" "default" (func $default (result i32)))
    (import "" "resolve" (func $resolve (param i32 i32 i32 i32)))
    (func $start (local $network i32)
      (local.set $network (call $default))
      (;CALLS;))
    (start $start)
    (func (export "nothing")))
  (core instance $main (instantiate $Main (with "" (instance
    (export "delete" (func $delete))
    (export "default" (func $default))
    (export "resolve" (func $resolve))))))

  ;; The names alone, since types are checked only once it has started.
  (func $nothing (canon lift (core func $main "nothing")))
  (instance $handler
    (export "routes" (func $nothing))
    (export "describe" (func $nothing))
    (export "handle" (func $nothing)))
  (export "stuntdb:plugin/handler@0.1.0" (instance $handler)))
