//! The closures and functions that can answer a statement.

use crate::arguments::Binding;
use crate::outline::Outline;
use crate::response::Outcome;
use crate::rows::{Name, Rows};
use crate::{Error, Forwarded, Response, RowBuilder, SqlError, Statement, call};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// What a handler may return.
///
/// | Type | Answer |
/// | --- | --- |
/// | a struct, a tuple or a lone value | One row. |
/// | `Vec` of those | Rows. |
/// | `Option` of those | One row or none. |
/// | an integer or `bool`, to an INSERT, UPDATE or DELETE | The count. |
/// | `()` | No rows, and a count of 0. |
/// | [`Response`], [`RowBuilder`], [`Forwarded`], [`SqlError`] | As it says. |
/// | `Result<_, SqlError>` | Either. |
///
/// A row's type derives `Serialize` for its cells and `Deserialize` for its column types. `Marker`
/// only keeps the implementations apart, and is inferred.
#[diagnostic::on_unimplemented(
    message = "a handler cannot return `{Self}`",
    note = "a row must derive `Serialize` and `Deserialize`, and an error must be a `SqlError`"
)]
pub trait Answer<Marker>: sealed::Answer<Marker> {}

impl<Marker, T: sealed::Answer<Marker>> Answer<Marker> for T {}

/// A closure or function that returns an [`Answer`]. It may take `&Statement` first, and then up to
/// twelve parameters:
///
/// | Parameter | Takes |
/// | --- | --- |
/// | a value, such as `i64` or `Option<String>` | The next argument. |
/// | `Vec` of values, last | All that are left, as in an IN list; or one array. |
/// | a struct with `Deserialize` | For each field, the argument of that column. |
/// | `Vec` of structs | The rows of an INSERT. |
#[diagnostic::on_unimplemented(
    message = "this is not a handler",
    note = "give each parameter a type with `Deserialize`, after an optional `&Statement`",
    note = "return rows with `Serialize` and `Deserialize`, a `Response`, or a `Result<_, SqlError>`"
)]
pub trait Handler<Marker>: sealed::Handler<Marker> {}

impl<Marker, T: sealed::Handler<Marker>> Handler<Marker> for T {}

/// Not nameable by users, so that these methods may change.
#[allow(private_interfaces)]
pub(crate) mod sealed {
    use super::*;

    pub trait Answer<Marker> {
        /// Of one row.
        fn outline() -> Outline {
            Outline::Unknown
        }

        /// The names under which a row writes its cells, if a sample row can be made. Attributes
        /// such as `skip_deserializing` make them differ from those of the outline.
        fn written_names() -> Option<Vec<Name>> {
            None
        }

        fn respond(self) -> Result<Response, Error>;
    }

    pub trait Handler<Marker>: 'static {
        /// Of the parameters, and of one row.
        fn outlines() -> (Vec<Outline>, Outline);

        /// As for its answer.
        fn written_names() -> Option<Vec<Name>>;

        fn call(&mut self, statement: &Statement, binding: &Binding) -> Result<Response, Error>;
    }

    pub struct Data;
    pub struct Own;
    pub struct WithStatement;

    impl<T: Serialize + Deserialize<'static>> Answer<Data> for T {
        fn outline() -> Outline {
            let answer = match Outline::of::<T>() {
                Outline::Optional(present) => *present,
                other => other,
            };
            match answer {
                Outline::List(row) => *row,
                row => row,
            }
        }

        fn written_names() -> Option<Vec<Name>> {
            Some(Rows::of(&Outline::sample::<T>()?).ok()?.names)
        }

        fn respond(self) -> Result<Response, Error> {
            Rows::of(&self).map(|rows| Response::of(Outcome::Rows(rows)))
        }
    }

    impl<Marker, T: Answer<Marker>> Answer<(Marker,)> for Result<T, SqlError> {
        fn outline() -> Outline {
            T::outline()
        }

        fn written_names() -> Option<Vec<Name>> {
            T::written_names()
        }

        fn respond(self) -> Result<Response, Error> {
            self.map_or_else(|error| Ok(Response::error(error)), T::respond)
        }
    }

    impl Answer<Own> for Response {
        fn respond(self) -> Result<Response, Error> {
            Ok(self)
        }
    }

    impl Answer<Own> for SqlError {
        fn respond(self) -> Result<Response, Error> {
            Ok(Response::error(self))
        }
    }

    impl Answer<Own> for RowBuilder {
        fn respond(self) -> Result<Response, Error> {
            Ok(self.into())
        }
    }

    impl Answer<Own> for Forwarded {
        fn respond(self) -> Result<Response, Error> {
            Ok(self.into())
        }
    }

    macro_rules! handlers {
        () => { handlers!(@of); };
        ($first:ident $($others:ident)*) => {
            handlers!(@of $first $($others)*);
            handlers!($($others)*);
        };
        (@of $($parameter:ident)*) => {
            handlers!(@one Data, false, statement, [], [], $($parameter)*);
            handlers!(
                @one WithStatement, true, statement, [&Statement,], [statement,], $($parameter)*
            );
        };
        (
            @one $kind:ty, $can_read_more:literal, $statement:ident,
            [$($type:tt)*], [$($given:tt)*], $($parameter:ident)*
        ) => {
            impl<F, A, M, $($parameter),*> Handler<($kind, A, M, $($parameter,)*)> for F
            where
                F: FnMut($($type)* $($parameter),*) -> A + 'static,
                A: Answer<M>,
                $($parameter: DeserializeOwned,)*
            {
                fn outlines() -> (Vec<Outline>, Outline) {
                    (vec![$(Outline::of::<$parameter>()),*], A::outline())
                }

                fn written_names() -> Option<Vec<Name>> {
                    A::written_names()
                }

                #[allow(non_snake_case)]
                fn call(
                    &mut self,
                    $statement: &Statement,
                    binding: &Binding,
                ) -> Result<Response, Error> {
                    let _parameters = &mut binding.parameters($statement);
                    $(let $parameter = _parameters.take::<$parameter>()?;)*
                    // Failing here keeps the handler from forwarding a write that then fails.
                    if !$can_read_more {
                        call::check_reads($statement)?;
                    }
                    self($($given)* $($parameter),*).respond()
                }
            }
        };
    }
    handlers!(P1 P2 P3 P4 P5 P6 P7 P8 P9 P10 P11 P12);
}
