using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Problems;

/// <summary>A model matched with its data: all that a method needs. Every channel has at least one value.</summary>
internal sealed record Problem(
    Model Model,
    IReadOnlyList<Channel> Channels,
    IReadOnlyList<NoiseGroup> NoiseGroups,
    IReadOnlyList<Experiment> Experiments,
    IReadOnlyList<FitWarning> Warnings
)
{
    /// <summary>For a time axis: the column's heading, or such as "days since 2024-01-31".</summary>
    public string TimeLabel { get; init; } = "t";

    /// <summary>The model as the user wrote it. <see cref="Model"/> may have counters after its states, and noise after its parameters.</summary>
    public Model Stated { get; init; } = Model;

    /// <summary>How many free parameters the weights of the unknown functions amount to, under their priors.</summary>
    public double WeightDegrees { get; init; }

    // What is worked out from a problem does not pass to a changed copy.
    private Problem(Problem other) =>
        (Model, Channels, NoiseGroups, Experiments, Warnings, TimeLabel, Stated, WeightDegrees) = (
            other.Model,
            other.Channels,
            other.NoiseGroups,
            other.Experiments,
            other.Warnings,
            other.TimeLabel,
            other.Stated,
            other.WeightDegrees
        );

    public ParameterLayout Layout => field ??= new(Model, Experiments);

    public NoiseModel Noise => field ??= new(this);

    /// <summary>The series of each experiment that have values.</summary>
    public Measurements[][] Data =>
        field ??= [
            .. Experiments.Select(experiment =>
                experiment
                    .Series.Select(
                        (series, c) =>
                            new Measurements(c, Noise.SlotOf(c, series), Channels[c].Family, series)
                            {
                                ArgumentOutput = Channels[c].Argument is null ? -1 : Channels.Count + c,
                            }
                    )
                    .Where(data => data.Series.Times.Length > 0)
                    .ToArray()
            ),
        ];

    /// <summary>How many arrays of fitted values an experiment has: one for each channel and, if any has an argument, as many again for those.</summary>
    public int Outputs => Channels.Count * (Channels.Any(channel => channel.Argument is not null) ? 2 : 1);

    public IEnumerable<FeatureUse> Features =>
        [
            .. Stated.Features,
            .. Stated.Functions.Select(function => new FeatureUse(Feature.UnknownFunction, "unknown functions", function.Line)),
            .. Model
                .States.TakeLast(Model.Counters)
                .Select(counter => new FeatureUse(Feature.Increase, "'increase'", counter.Line)),
            .. from c in Enumerable.Range(0, Channels.Count)
            where Channels[c].Argument is not null
            let what = Experiments.Any(experiment => experiment.Series[c].Censoring is not null) ? "censored values"
            : Channels[c].Family is LeastSquaresFamily ? "an sd that is an expression"
            : $"{Channels[c].Family.Name} noise"
            select new FeatureUse(
                Feature.GeneralNoise,
                what,
                Model.Noise.FirstOrDefault(noise => noise.Columns.Contains(Channels[c].Name))?.Line
            ),
        ];

    /// <summary>Whether each of the model's parameters acts on the noise alone.</summary>
    public bool[] IsNoiseOnly => field ??= FindNoiseOnly();

    /// <summary>The channel that measures each state directly, or −1.</summary>
    public int[] ChannelOfState =>
        field ??= [
            .. Model.States.Select((_, d) => Channels.ToList().FindIndex(channel => channel.Value.IsSameVariable(Expr.State(d)))),
        ];

    /// <summary>Whether each state is hidden and acts on another state or on a channel.</summary>
    public bool[] IsHiddenDriver => field ??= [.. ChannelOfState.Select((channel, d) => channel < 0 && UsersOf(d).Any())];

    public bool HasHiddenStates => Array.IndexOf(ChannelOfState, -1) >= 0;

    /// <summary>Whether some state is neither measured nor the slope of one that is. False optima are then far more common.</summary>
    public bool HasRemoteStates =>
        ChannelOfState
            .Where(
                (channel, d) =>
                    channel < 0
                    && !Model.States.Where((state, e) => ChannelOfState[e] >= 0 && state.Rate.IsSameVariable(Expr.State(d))).Any()
            )
            .Any();

    public int ValueCount => Experiments.Sum(experiment => experiment.Series.Sum(series => series.Times.Length));

    /// <summary>The column and time of every measurement.</summary>
    public IEnumerable<(string Column, double Time)> Cells =>
        Data.SelectMany(all => all).SelectMany(data => data.Series.Times.Select(time => (Channels[data.Channel].Name, time)));

    /// <summary>The states for which the model gives no value.</summary>
    public IEnumerable<int> UnknownInitialStates =>
        Enumerable.Range(0, Model.States.Count).Where(d => Model.KnownValues.All(known => known.State != d));

    /// <summary>The parameters and initial values to estimate.</summary>
    public int UnknownCount =>
        Layout.Count
        + Experiments.Count * (Model.States.Count - Model.KnownValues.Count)
        + (Model.IsExpanded ? (int)Math.Round(WeightDegrees) - Model.Functions.Sum(function => function.Basis.Count) : 0);

    /// <summary>The degrees of freedom left for estimating the noise. It can be negative.</summary>
    public int SpareValues => ValueCount - UnknownCount + Layout.Shared.Count(p => IsNoiseOnly[p]);

    /// <summary>Of the values as given, at the likeliest sds.</summary>
    public double LogLikelihood(double[][][] fitted)
    {
        var sds = Noise.Estimate(new Residuals(this, fitted).Squares);
        return Data.SelectMany((all, e) => all.Select(data => data.LogLikelihood(fitted[e], sds[data.NoiseSlot]))).Sum();
    }

    /// <summary>The other states' rates, and the channels, that depend on a state.</summary>
    public IEnumerable<Expr> UsersOf(int state) =>
        Model
            .States.Where((_, d) => d != state)
            .Select(other => other.Rate)
            .Concat(Channels.Select(channel => channel.Value))
            .Where(user => user.DependsOn(Expr.State(state)));

    /// <summary>Why an engine that supports only some features cannot take this, or null if it can.</summary>
    public InputException? RefusalBy(string engine, Feature supported, string remedy) =>
        Features.FirstOrDefault(use => !supported.HasFlag(use.Feature)) is { } use
            ? new($"{engine} does not support {use.Description}.", remedy, Model.File, use.Line)
            : null;

    private bool[] FindNoiseOnly()
    {
        var found = new bool[Model.Parameters.Count];
        if (Outputs > Channels.Count)
        {
            var elsewhere = Expr.InOrder([
                .. Model.Dynamics,
                .. Model.KnownValues.Select(known => known.Value),
                .. Channels.Select(channel => channel.Value),
            ]);
            foreach (
                var node in Expr.InOrder(Channels.Select(channel => channel.Argument ?? Expr.Zero))
                    .Where(node => node.Op == Op.Parameter)
            )
            {
                found[node.Index] = !elsewhere.Exists(node.IsSameVariable);
            }
        }

        return found;
    }
}

/// <summary>A measured column, named as in the model, and the expression that it measures.</summary>
internal sealed record Channel(string Name, Expr Value, int NoiseGroup, NoiseFamily Family)
{
    /// <summary>The family's argument. Null under least squares, where it is the noise group's sd.</summary>
    public Expr? Argument { get; init; }

    /// <summary>What an engine evaluates for each row.</summary>
    public Expr[] Outputs => Argument is null ? [Value] : [Value, Argument];
}

/// <summary>An sd that channels share. It is estimated unless fixed; a value with its own sd does not use it.</summary>
internal sealed record NoiseGroup(double? FixedSd);

/// <summary>One run.</summary>
/// <param name="Name">Its label in the table; empty when the table has no experiment column.</param>
/// <param name="Start">The earliest of its measurements and of the model's known values: where initial values belong.</param>
/// <param name="End">The latest of the same. Later than <paramref name="Start"/>.</param>
/// <param name="Series">One for each channel of the problem, possibly empty.</param>
/// <param name="Protocol">Its inputs and breaks.</param>
internal sealed record Experiment(string Name, double Start, double End, IReadOnlyList<Series> Series, Protocol Protocol);

/// <summary>The values of one channel in one experiment, finite and in order of time, which may repeat.</summary>
/// <param name="Times">When each was measured.</param>
/// <param name="Values">As measured.</param>
/// <param name="Sds">A known, positive sd for each value on its family's link scale, or null.</param>
internal sealed record Series(double[] Times, double[] Values, double[]? Sds)
{
    /// <summary>What each value says of its measurement; null if none is a limit.</summary>
    public Censoring[]? Censoring { get; init; }

    /// <summary>The family's argument for each value, where the table's inputs alone give it.</summary>
    public double[]? Arguments { get; init; }

    /// <summary>Where the values stand in their table.</summary>
    public SeriesOrigin? Origin { get; init; }

    /// <summary>The family's argument for a value, if the table gives it.</summary>
    public double? OwnArgument(int row) => Sds?[row] ?? Arguments?[row];
}

/// <summary>The table that a series was read from, its column there, and the row of each value.</summary>
internal sealed record SeriesOrigin(Table Table, int Column, int[] Rows);
