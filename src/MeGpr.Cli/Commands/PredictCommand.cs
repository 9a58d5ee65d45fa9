using System.CommandLine;
using MeGpr.Cli.Options;
using MeGpr.Cli.Output;
using MeGpr.Torch;
using MeGpr.Torch.Common;
using MeGpr.Torch.Simulation;
using MeGpr.Torch.Storage;

namespace MeGpr.Cli.Commands;

internal sealed class PredictCommand : ToolCommand
{
    private readonly Argument<string> folder = new("DIR")
    {
        Description = "The folder that fit --out or sample --out wrote, or the fit.json or posterior.json in it.",
    };
    private readonly Option<string> times = CommonOptions.Times();
    private readonly Option<int?> derivatives = new("--derivatives")
    {
        HelpName = "ORDER",
        Description = "The highest derivative in time, from 0 to 6. Default: 1.",
    };
    private readonly Option<string> experiment = new("--experiment")
    {
        HelpName = "NAME",
        Description = "One experiment. Default: all.",
    };
    private readonly Option<bool> bands = new("--bands")
    {
        Description = "Add the edges of each 95% band, as x_lower and x_upper.",
    };
    private readonly Option<bool> measurements = new("--measurements")
    {
        Description = "Add the 95% prediction interval of a new measurement, as x_new_lower and x_new_upper.",
    };
    private readonly Option<string[]> set = CommonOptions.List(
        "--set",
        "NAME=VALUE,...",
        "Hold parameters, constants or inputs at other values from the start, or change initial values."
    );
    private readonly Option<string> inputs = new("--inputs")
    {
        HelpName = "TABLE",
        Description = "Other values of the inputs. The options for tables apply to it.",
    };
    private readonly Option<string[]> add = CommonOptions.List(
        "--add",
        "LINE",
        "A further line of the model, such as \"at 30: gut += 100\". It may be repeated."
    );
    private readonly TableOptions table;

    public PredictCommand()
        : base("predict", "Print a saved fit's states, observables and derivatives, with their sds, as CSV.")
    {
        Add(folder);
        Add(times);
        Add(derivatives);
        Add(experiment);
        Add(bands);
        Add(measurements);
        Add(set);
        Add(inputs);
        Add(add);
        table = new(this);
    }

    public override string Examples =>
        """
            Save a fit, then forecast past its data, with two derivatives:
              megpr fit examples/neuron.ode examples/neuron.csv --out neuron-fit
              megpr predict neuron-fit --times 0:25:251 --derivatives 2

            The states alone at three times, with their 95% bands:
              megpr predict neuron-fit --times 5,10,30 --derivatives 0 --bands

            What if c were 2, and V got a kick at t = 10?
              megpr predict neuron-fit --times 0:25:251 --set c=2 --add "at 10: V += 1"
            """;

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        var at = OptionText.Times(parsed.GetRequiredValue(times));
        var saved = parsed.GetRequiredValue(folder);
        var posterior = SavedPosterior.IsAt(saved) ? PosteriorResult.Load(saved) : null;
        var fit = posterior?.Fit ?? FitResult.Load(saved);
        var chosen = parsed.GetValue(experiment) is { } name ? [name] : fit.Experiments;
        var changes = new WhatIf
        {
            Set = OptionText.Values(parsed, set),
            Inputs = parsed.GetValue(inputs) is { } path ? table.Load(parsed, path) : null,
            Add = parsed.GetValue(add) ?? [],
        };
        var order = parsed.GetValue(derivatives) ?? 1;
        var predictions = chosen
            .Select(one =>
                posterior?.PredictWith(changes, at, order, one, terminal.Cancellation)
                ?? fit.PredictWith(changes, at, order, one, terminal.Cancellation)
            )
            .ToList();
        CurveTable.Write(
            terminal.Output,
            predictions,
            parsed.GetValue(bands),
            terminal.Cancellation,
            parsed.GetValue(measurements)
        );
        var gaps = predictions.SelectMany(prediction => prediction.Warnings).Distinct().ToList();
        var unknown = fit
            .Series.Select(series => Quantities.CurveOf(fit.Model, series.Name))
            .Distinct()
            .Where(curve => parsed.GetValue(measurements) && predictions[0][curve].Measured is null)
            .ToList();
        if (unknown.Count > 0)
        {
            terminal.Say(
                $"warning: Each value of {Spelling.List(unknown)} had its own sd, so that of a new one is unknown, and it has no prediction interval."
            );
        }

        var hasFailed = (posterior?.Status ?? fit.Status) != FitStatus.Converged;
        terminal.Warn(
            hasFailed
                ?
                [
                    new(
                        "not-converged",
                        $"The saved {(posterior is null ? "fit" : "posterior")} did not converge, so do not rely on these values."
                    ),
                    .. gaps,
                ]
                : gaps
        );
        return hasFailed || gaps.Exists(gap => gap.Code != Extrapolation.Code) ? ExitCode.Unreliable : ExitCode.Success;
    }
}
