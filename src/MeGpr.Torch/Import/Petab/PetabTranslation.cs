using CsvHelper;
using MeGpr.Torch.Data;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>A PEtab problem as a model's text and a table in the long layout, with a row for each of its own.</summary>
internal sealed class PetabTranslation
{
    private readonly PetabContent problem;
    private readonly Runs runs;
    private readonly Schedule schedule;
    private readonly ModelWriter writer;
    private readonly Dictionary<Observation, (string Name, bool HasOwnScales)> columns = [];
    private readonly Dictionary<(Observation, bool), Observation> timed = [];
    private readonly Dictionary<Run, string> runNames = [];

    public PetabTranslation(PetabContent problem)
    {
        (this.problem, runs) = (problem, new([.. problem.Measurements.Select(RunOf).Distinct()], problem.Quantities));
        foreach (var run in runs.All)
        {
            runNames[run] =
                run.IsSteady && runs.All.Contains(run with { IsSteady = false })
                    ? $"{run.Experiment.Id} at steady state"
                    : run.Experiment.Id;
        }

        schedule = new(problem, runs);
        writer = new(schedule.System, problem.Sbml.File);
        writer.Equations(schedule.Start);
        WriteObservables();
        schedule.WritePeriods(writer);
        writer.Events();
        schedule.WriteSettling(writer);
        writer.Definitions();
        writer.RequireValues("Give it one in the model, the parameter table or the condition table.", ofStates: true);
        WriteParameters();
        (Model, Table) = (writer.Compile(), WriteTable());
    }

    public Model Model { get; }

    public string Table { get; }

    public List<FitWarning> Warnings { get; } = [];

    /// <summary>Where a measurement stands among a fit's series.</summary>
    public (string Experiment, string Column) SeriesOf(PetabMeasurement measurement) =>
        (runNames[RunOf(measurement)], columns[ObservationOf(measurement)].Name);

    /// <summary>Where a line of the model's text came from.</summary>
    public Place PlaceOf(int? line) => writer.PlaceOf(line);

    /// <summary>The text with the priors that only a sampler needs.</summary>
    public string TextToSample() =>
        writer.Text
        + string.Concat(
            from each in problem.Parameters
            where each.IsEstimated && each.DefaultPrior is not null && writer.Uses(each.QuantityId)
            select $"param {writer.Names[each.QuantityId]} {each.DefaultPrior}\n"
        );

    /// <summary>A reader could take 1.234 for a whole number with its thousands grouped, and cannot so take 1.2340.</summary>
    private static string Cell(double value) =>
        MathPrinter.Number(value) is var text && Cells.Number(text) is { IsAmbiguous: true } ? text + "0" : text;

    private static Run RunOf(PetabMeasurement measurement) => new(measurement.Experiment, double.IsInfinity(measurement.Time));

    /// <summary>In the time of the converted model.</summary>
    private Observation ObservationOf(PetabMeasurement measurement)
    {
        var (stated, isSteady) = (measurement.Observation, RunOf(measurement).IsSteady);
        MathNode InTime(MathNode formula) => isSteady ? schedule.AtSteadyState(schedule.Timed(formula)) : schedule.Timed(formula);
        return timed.TryGetValue((stated, isSteady), out var known)
            ? known
            : timed[(stated, isSteady)] = stated with { Formula = InTime(stated.Formula), Scale = InTime(stated.Scale) };
    }

    /// <summary>An observable gets a column for each set of overrides, except that known scales of the noise go in the table.</summary>
    private void WriteObservables()
    {
        var variants = problem
            .Measurements.Select(ObservationOf)
            .Distinct()
            .GroupBy(each => (each.Id, each.Formula.Key, each.Scale.Value is null ? each.Scale.Key : ""))
            .ToList();
        if (variants.Count > ImportLimits.Observables)
        {
            throw variants[ImportLimits.Observables]
                .First()
                .Place.Error(
                    $"The observables, counting one for each set of overrides, are more than the limit of {ImportLimits.Observables}.",
                    "Share overrides between rows."
                );
        }

        writer.Section("Measurements");
        foreach (var siblings in variants.GroupBy(variant => variant.Key.Id))
        {
            foreach (var (index, variant) in siblings.Index())
            {
                var (id, formula, family, scale, place) = variant.First();
                var name = writer.Names.Measured(siblings.Count() == 1 ? id : $"{id}_{index + 1}");
                var hasOwnScales = variant.Any(each => each.Scale.Key != scale.Key);
                variant.ToList().ForEach(each => columns[each] = (name, hasOwnScales));
                writer.Line($"observe {name} = {writer.Print(formula, place)}", place);
                writer.Line($"noise {name} ~ {family}{(hasOwnScales ? "" : $"({writer.Print(scale, place)})")}", place);
            }
        }
    }

    private void WriteParameters()
    {
        var estimated = problem.Parameters.Where(each => each.IsEstimated).ToList();
        var idle = estimated.Where(each => !writer.Uses(each.QuantityId)).ToLookup(each => each.HasInformativePrior);
        writer.Section("Parameters");
        estimated
            .Except(idle[false])
            .ToList()
            .ForEach(each => writer.Declare(schedule.System[each.QuantityId], each.Clauses, each.Id));
        if (idle[true].Any())
        {
            writer.Line(
                $"observe {writer.Names.Fresh("by_prior_alone")} = {string.Join(" + ", idle[true].Select(each => writer.Names[each.QuantityId]))} # No measurement depends on these."
            );
        }

        if (idle[false].Any())
        {
            Warnings.Add(
                new(
                    "unused-parameter",
                    $"No measurement depends on {Series(idle[false].Select(each => each.Id))}, which the parameter table asks to estimate, so the fit leaves that out."
                )
            );
        }
    }

    private string WriteTable()
    {
        var inputs = runs.Columns.FindAll(column => writer.Uses(column.Id));
        var (hasScales, fresh) = (
            columns.Values.Any(column => column.HasOwnScales),
            runs.All.Index().ToDictionary(run => run.Item, run => run.Index)
        );
        using var text = new StringWriter();
        using var csv = CsvWriter.Create(text, CsvWriterOptions.Default with { NewLine = "\n" }, leaveOpen: true);
        Write(["experiment", "time", "name", "value"], "sigma", inputs.Select(column => writer.Names[column.Id]));
        foreach (var each in problem.Measurements)
        {
            // An input holds for the whole run, so its first row is enough.
            var ((run, column), isFirst) = (SeriesOf(each), fresh.Remove(RunOf(each), out var index));
            Write(
                [run, Cell(schedule.TimeOf(each.Experiment, each.Time)), column, Cell(each.Value)],
                columns[ObservationOf(each)].HasOwnScales ? Cell(ObservationOf(each).Scale.Value!.Value) : "",
                inputs.Select(input => isFirst ? Cell(input.Values[index]) : "")
            );
        }

        csv.Flush();
        return text.ToString();

        void Write(string[] first, string scale, IEnumerable<string> rest) =>
            csv.WriteRecord(first.Concat(hasScales ? [scale] : []).Concat(rest).ToArray());
    }
}
