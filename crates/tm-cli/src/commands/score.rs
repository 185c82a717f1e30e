//! `tm score`.

use anyhow::Result;
use serde_json::json;
use tm_args::commands::Score;
use tm_report::words::count;

use crate::exit::Ending;
use crate::job;
use crate::output::print;

pub(super) fn run(args: &Score) -> Result<Ending> {
    let mut job = job::start(args.read.reader());
    let tm_net::Score { nmae, nrmse, large_flow_error, intervals, .. } = args.run(&mut job)?;
    print(&if args.json {
        let object = json!({ "nmae": nmae, "nrmse": nrmse, "large_flow_error": large_flow_error, "intervals": intervals });
        format!("{object:#}\n")
    } else {
        format!(
            "nmae              {nmae:.4}  absolute error over total traffic\n\
             nrmse             {nrmse:.4}  the same in the Euclidean norm\n\
             large_flow_error  {large_flow_error:.4}  mean relative error of the flows that carry 75% of the traffic\n\
             over {}\n",
            count(intervals, "interval")
        )
    })?;
    Ok(Ending::Done)
}
