using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>
/// Applies a problem's conditions to its model. What is fixed for a run comes from the table; what is set on the way
/// becomes a state, and jumps.
/// </summary>
internal sealed class Schedule
{
    /// <summary>The time at a steady state. It is finite because files write "never" as a time such as 1e9.</summary>
    private const double Late = 1e8;

    private readonly PetabContent problem;
    private readonly OrderedDictionary<string, Quantity> quantities;
    private readonly Runs runs;
    private readonly Dictionary<string, MathNode> fixedValues;
    private readonly Dictionary<string, MathNode> afterSettling = [];
    private readonly SortedDictionary<double, Dictionary<string, MathNode>> jumps = [];
    private readonly List<(string Id, MathNode Value)> whileSettling = [];
    private readonly MathNode settlesFirst,
        isSteady,
        isSettling,
        clock;
    private readonly Place place;

    public Schedule(PetabContent problem, Runs runs)
    {
        (this.problem, this.runs, quantities, place) = (problem, runs, problem.Quantities, new(problem.Sbml.File));
        var periods = runs.All.SelectMany(run => run.Experiment.Periods);
        var targets = periods.SelectMany(period => period.Settings).DistinctBy(setting => setting.Key).ToDictionary();
        fixedValues = problem
            .Parameters.Where(each => !each.IsEstimated && !targets.ContainsKey(each.QuantityId))
            .ToDictionary(each => each.QuantityId, each => (MathNode)each.Nominal!.Value);

        // The language has one time for the initial values, so runs that start at different ones each count from their own.
        var offset = runs.Select("t.start", place, run => run.Experiment.Main.Time);
        (Start, clock) = offset.Value is { } shared ? (shared, MathNode.Time) : (0, MathNode.Time + offset);
        var readEarlier = Reach(
            quantities
                .Values.Where(each => !each.IsState)
                .Select(each => each.Initial)
                .Concat(
                    runs.All.Where(run => run.Experiment.Before is not null)
                        .SelectMany(run => run.Experiment.Main.Settings.Values, (_, setting) => setting.Value)
                )
        );
        foreach (var id in targets.Keys.Where(id => IsSetOnTheWay(id, readEarlier)).ToList())
        {
            quantities[id] = quantities[id] with { IsReassigned = true };
        }

        foreach (var (id, setting) in targets)
        {
            Apply(quantities[id], setting.Place);
        }

        settlesFirst = runs.Select("settles.first", place, run => run.Experiment.Before is null ? 0 : 1);
        isSteady = runs.Select("at.steady_state", place, run => run.IsSteady ? 1 : 0);
        isSettling =
            jumps.Count == 0 ? 0 : runs.Select("is.settling", place, _ => 0, run => run.Experiment.Before is null ? 0 : 1);
        foreach (var column in runs.Columns.Where(column => !column.Before.SequenceEqual(column.Values)).ToList())
        {
            var (before, usual) = (
                runs.All.Zip(column.Before).ToDictionary(),
                runs.All.Zip(column.Before).First(each => each.First.Experiment.Before is not null).Second
            );
            whileSettling.Add(
                (column.Id, runs.Select($"{column.Id}.before", place, run => run.Experiment.Before is null ? usual : before[run]))
            );
        }

        KeepSpeciesAsSettled();
        foreach (var each in quantities.Values.ToList())
        {
            quantities[each.Id] = each with
            {
                Initial = Timed(each.Initial),
                Rule = Timed(each.Rule),
                RateRule = Timed(each.RateRule),
                Flux = Timed(each.Flux),
            };
        }

        WaitForLastChange();
        System = new(
            quantities,
            [
                .. problem.Sbml.Events.Select(each =>
                    each with
                    {
                        Trigger = Timed(each.Trigger),
                        Assignments = new(Timed(each.Assignments)),
                    }
                ),
            ],
            Start
        );
    }

    public OdeSystem System { get; }

    /// <summary>The time of the initial values, in the converted model.</summary>
    public double Start { get; }

    /// <summary>A time of an experiment, in the converted model.</summary>
    public double TimeOf(PetabExperiment experiment, double time) =>
        double.IsInfinity(time) ? Start
        : clock == MathNode.Time ? time
        : time - experiment.Main.Time;

    /// <summary>The formula in the time of the converted model.</summary>
    [return: System.Diagnostics.CodeAnalysis.NotNullIfNotNull(nameof(formula))]
    public MathNode? Timed(MathNode? formula) =>
        clock == MathNode.Time ? formula : formula?.Substitute(leaf => leaf == MathNode.Time ? clock : null);

    /// <summary>A formula of the problem, with no time left in it, for a steady state. Those rows stand at the start.</summary>
    public MathNode AtSteadyState(MathNode formula) => System.With(formula, leaf => leaf == MathNode.Time ? Late : null);

    /// <summary>The later periods, which must stand before the model's own events to come first at one instant.</summary>
    public void WritePeriods(ModelWriter writer)
    {
        writer.Section("Changes of condition");
        foreach (var (time, values) in jumps)
        {
            writer.Line(
                $"when t >= {MathPrinter.Number(time)}{(isSettling.Value is null ? $" and {writer.Print(isSettling, place)} == 0" : "")}: {writer.Print(Changes(values), place)}"
            );
        }
    }

    public void WriteSettling(ModelWriter writer)
    {
        string Where(MathNode flag) => flag.Value is null ? $" if {writer.Print(flag, place)} == 1" : "";
        writer.Section("Steady states");
        if (settlesFirst.Value != 0)
        {
            var (after, earlier) = (Changes(afterSettling), whileSettling.ToDictionary());

            // The change of condition, and of the clock, may turn a trigger true.
            after.Cascade(
                each => System.With(each.Trigger, leaf => leaf.Id is { } id ? earlier.GetValueOrDefault(id) : Late),
                guard => System.With(guard, leaf => leaf == MathNode.Time ? Start : null)
            );
            var changes = after.Values.Count == 0 ? "" : ": " + writer.Print(after, place);
            var held = whileSettling
                .Where(each => writer.Uses(each.Id))
                .Select(each => $"{writer.Names[each.Id]} = {writer.Print(each.Value, place)}")
                .ToList();
            writer.Line($"settle{Where(settlesFirst)}{(held.Count == 0 ? "" : " with " + string.Join(", ", held))}{changes}");
        }

        if (isSteady.Value != 0)
        {
            writer.Line($"settle{Where(isSteady)}");
        }
    }

    private static IEnumerable<MathNode> ComparisonsIn(MathNode formula) =>
        formula.Arguments.SelectMany(ComparisonsIn).Concat(formula.Head is "<" or "<=" or ">" or ">=" ? [formula] : []);

    private StateChanges Changes(Dictionary<string, MathNode> values)
    {
        var changes = new StateChanges(System);
        changes.Assign(Timed(values).ToDictionary(), 1, keepsAmounts: false);
        return changes;
    }

    private IEnumerable<KeyValuePair<string, MathNode>> Timed(IEnumerable<KeyValuePair<string, MathNode>> values) =>
        values.Select(pair => KeyValuePair.Create(pair.Key, Timed(pair.Value)));

    private MathNode? ValueIn(Period? period, string id) => period?.Settings.GetValueOrDefault(id)?.Value.Substitute(fixedValues);

    /// <summary>
    /// In version 2 an initial assignment is made once, and a condition reads the values from before it. So what either
    /// reads must keep its first value apart from later ones.
    /// </summary>
    private bool IsSetOnTheWay(string id, HashSet<string> readEarlier) =>
        runs
            .All.Select(run => run.Experiment)
            .Any(experiment =>
                experiment.Later.Any(period => period.Settings.ContainsKey(id))
                || (
                    problem.Version == 2
                    && experiment.Before is not null
                    && ValueIn(experiment.Main, id) is { } value
                    && (
                        value.UsesTime
                        || value.Ids.Any(used => quantities[used].Kind != QuantityKind.Estimated)
                        || readEarlier.Contains(id)
                    )
                )
            );

    /// <summary>The ids on which formulas depend, through rules and initial assignments.</summary>
    private HashSet<string> Reach(IEnumerable<MathNode?> formulas)
    {
        var (found, pending) = (new HashSet<string>(), new Stack<MathNode?>(formulas));
        while (pending.TryPop(out var formula))
        {
            foreach (var id in formula?.Ids.Where(found.Add) ?? [])
            {
                pending.Push(quantities[id].Rule ?? quantities[id].Initial);
            }
        }

        return found;
    }

    private void Apply(Quantity target, Place row)
    {
        var id = target.Id;
        MathNode Default() =>
            target.Initial
            ?? throw row.Error(
                $"{Quote(id)} has no value in the model, and not every condition sets it.",
                "Give it a value in each."
            );

        // Before any value is set, the target's own id means the model's value.
        MathNode Anew(Period period) => ValueIn(period, id)?.Substitute(leaf => leaf.Id == id ? Default() : null) ?? Default();
        MathNode First(Run run) => Anew(run.Experiment.Before ?? run.Experiment.Main);
        if (!target.IsState && target.Kind != QuantityKind.Species)
        {
            // In version 2 a value lasts into the next period.
            var value = runs.Select(
                id,
                row,
                run => problem.Version == 2 && ValueIn(run.Experiment.Main, id) is null ? First(run) : Anew(run.Experiment.Main),
                First
            );
            quantities[id] = value.Id == id ? quantities[id] : target with { Initial = value, Place = row };
            return;
        }

        quantities[id] = target with { Initial = runs.Select($"{id}.0", row, First), IsReassigned = true };
        Reassign(afterSettling, "start", run => run.Experiment.Before is null ? null : run.Experiment.Main);
        foreach (
            var time in runs
                .All.SelectMany(run =>
                    run.Experiment.Later.Where(period => period.Settings.ContainsKey(id))
                        .Select(period => TimeOf(run.Experiment, period.Time))
                )
                .Distinct()
        )
        {
            jumps.TryAdd(time, []);
            Reassign(jumps[time], $"change{runs.Columns.Count}", run =>
                run.Experiment.Later.FirstOrDefault(period => TimeOf(run.Experiment, period.Time) == time)
            );
        }

        void Reassign(Dictionary<string, MathNode> into, string label, Func<Run, Period?> period)
        {
            if (
                runs.Select($"{id}.{label}", row, run => ValueIn(period(run), id) ?? target.Symbol) is var value
                && value.Id != id
            )
            {
                into[id] = value;
            }
        }
    }

    /// <summary>A species starts from the result of the pre-equilibration, also one that no reaction changes.</summary>
    private void KeepSpeciesAsSettled()
    {
        var changed = whileSettling.ConvertAll(each => each.Id);
        foreach (
            var each in quantities
                .Values.Where(each =>
                    each is { Kind: QuantityKind.Species, Rule: null, IsState: false } && Reach([each.Initial]).Overlaps(changed)
                )
                .ToList()
        )
        {
            quantities[each.Id] = each with { IsReassigned = true };
        }
    }

    /// <summary>
    /// A model may lie still until a stimulus or a later period comes, and that is not the steady state to measure. So a state
    /// is added that grows while any condition on the time has yet to turn.
    /// </summary>
    private void WaitForLastChange()
    {
        if (isSteady.Value == 0)
        {
            return;
        }

        var used = quantities
            .Values.SelectMany(each => new[] { each.Rule, each.RateRule })
            .OfType<MathNode>()
            .Concat(problem.Sbml.Events.Select(each => Timed(each.Trigger)));
        var model = new OdeSystem(new(quantities), [], Start);
        MathNode[] pending =
        [
            .. from comparison in used.SelectMany(ComparisonsIn).DistinctBy(each => each.Key)
            let late = model.With(comparison, leaf => leaf == MathNode.Time ? Late : null)
            where late != comparison && !late.Ids.Any(model.Varies)
            select MathFunctions.Apply("xor", [comparison, late])!,
            .. runs
                .All.Where(run => run.IsSteady)
                .SelectMany(run => run.Experiment.Later, (run, period) => TimeOf(run.Experiment, period.Time))
                .OrderDescending()
                .Take(1)
                .Select(last => MathNode.Call("<", MathNode.Time, last)),
        ];
        if (pending.Length > 0)
        {
            var waits = MathNode.Call("and", MathNode.Call("==", isSteady, 1), MathFunctions.Apply("or", pending)!);
            quantities["time.waited"] = new("time.waited", QuantityKind.Parameter, place)
            {
                Initial = 0,
                RateRule = MathNode.If(waits, 1, 0),
            };
        }
    }
}
