//! A database on a bad day, for testing an application's retries, time-outs and reconnects.

use stuntdb_sdk::{Response, Routes, SqlError, plugin, setting, store};

const WITHDRAW: &str = "update accounts set balance = balance - $1 where id = $2";
const REPORT: &str = "select sum(balance) from accounts";
const CLOSE: &str = "delete from accounts where id = $1";
const BALANCE: &str = "select balance from accounts where id = $1";

/// The account whose every query loses the connection.
const CURSED: i64 = 13;

fn routes(routes: &mut Routes) {
    routes.sql(WITHDRAW, || {
        // A sequence survives the rollback that follows the error; an entry would not.
        match store::next_id("withdrawals") {
            1 => Err(SqlError::new("40P01", "deadlock detected")),
            _ => Ok(1),
        }
    });
    routes.sql(REPORT, || {
        let delay_ms = setting("report_ms").map(|text| text.parse().expect("report_ms is a count"));
        Response::rows(["1250.00"]).delay_ms(delay_ms.unwrap_or(2000))
    });
    routes.sql(CLOSE, |id: i64| {
        Response::count(1).warning(SqlError::new("01000", format!("account {id} was not empty")))
    });
    routes.sql(BALANCE, |id: i64| match id {
        CURSED => Response::disconnect(),
        _ => Response::rows(["250.00"]),
    });
}

plugin!(routes);

#[cfg(test)]
mod tests {
    use super::*;
    use stuntdb_sdk::testing::{self, Plugin};

    #[test]
    fn only_the_first_withdrawal_deadlocks() {
        let mut plugin = Plugin::new(routes);
        assert_eq!(plugin.ask(WITHDRAW).run().error().unwrap().sqlstate, "40P01");
        assert_eq!(plugin.ask(WITHDRAW).run().count(), Some(1));
    }

    #[test]
    fn the_report_is_as_slow_as_set() {
        let mut plugin = Plugin::new(routes);
        assert_eq!(plugin.ask(REPORT).run().delay_ms(), 2000);
        testing::set("report_ms", "30");
        assert_eq!(plugin.ask(REPORT).run().delay_ms(), 30);
    }
}
