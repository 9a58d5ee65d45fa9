using MeGpr.Torch.Common;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>Reads a PEtab problem of version 1 or 2, and checks that its tables agree.</summary>
internal static class PetabReader
{
    public static PetabContent Read(string path)
    {
        var files = new PetabFiles(path);
        var sbml = SbmlReader.Read(TextFile.ReadBytes(files.Model, ImportLimits.SbmlBytes), files.Model);
        var (symbols, observables) = (new PetabSymbols(files, sbml), new Dictionary<string, PetabObservable>());
        foreach (var row in files.Rows("observable", "observableId", "observableFormula", "noiseFormula"))
        {
            var observable = new PetabObservable(row, files.Version);
            observables[observable.Id] = observables.ContainsKey(observable.Id)
                ? throw PetabSymbols.Repeated(observable.Id, row)
                : observable;
        }

        var rows = files.Rows("measurement", "observableId", "time", "measurement");
        var experiments = new PetabExperiments(files, symbols, observables.Values.SelectMany(each => each.Ids).ToHashSet(), rows);
        var measurements = rows.ConvertAll(row =>
        {
            var id = row.Required("observableId");
            var observable = observables.GetValueOrDefault(id)
                ?? throw row.Place.Error(
                    $"The observable table does not define {Quote(id)}.",
                    $"{Suggest(id, observables.Keys)}Correct the id, or add it."
                );
            return Checked(
                new(
                    observable.For(row, symbols, observables),
                    experiments.Of(row),
                    row.RequiredNumber("time"),
                    row.RequiredNumber("measurement"),
                    row
                )
            );
        });
        return measurements.Count > 0
            ? new(files.Version, sbml, symbols.Quantities, symbols.Parameters, measurements, files.Warnings)
            : throw new Place(path).Error("The problem has no measurements.", "List a table of them under measurement_files.");
    }

    private static PetabMeasurement Checked(PetabMeasurement measurement)
    {
        var (observation, experiment, time, value, (_, _, place)) = measurement;
        return !double.IsFinite(value) ? throw place.Error("The measurement is not finite.", "Remove the row.")
            : value <= 0 && observation.Family.StartsWith("log", StringComparison.Ordinal)
                ? throw place.Error(
                    $"The measurement is not positive, and the noise of {Quote(observation.Id)} is on a log scale.",
                    "Remove the row, or use noise on the linear scale."
                )
            : observation.Scale.Value is { } scale && !(scale > 0 && double.IsFinite(scale))
                ? throw place.Error(
                    "The noise's scale is not a positive number.",
                    "Correct the noiseParameters or the noiseFormula."
                )
            : time < experiment.Main.Time
                ? throw place.Error(
                    "The measurement is earlier than the start of its experiment.",
                    "Correct the time, or remove the row."
                )
            : measurement;
    }
}
