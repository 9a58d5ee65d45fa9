using System.Globalization;
using MathNet.Numerics.Statistics;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Problems;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>Runs this library, SciPy and deSolve one after another on the same tables.</summary>
internal sealed class PeerComparison()
    : Experiment("peers", "Time, memory, success and error beside SciPy and R's deSolve on five problems.")
{
    private const string Ours = "megpr",
        SciPy = "SciPy",
        DeSolve = "deSolve";
    private const string NoStart = "none",
        Neutral = "neutral",
        Truth = "truth";
    private static readonly string Scripts = Path.Combine(ChildProcess.Repository, "experiments", "peers");

    protected override string Run(Settings settings)
    {
        var library = Path.Combine(settings.Folder, "models.so");
        ChildProcess.Run("gcc", "-O2", "-shared", "-fPIC", "-o", library, Path.Combine(Scripts, "models.c")).Require();
        var table = new MarkdownTable(
            "Problem",
            "Fitter",
            "Start",
            "Succeeded",
            "Median ms",
            "Mean ms",
            "Peak MB",
            "Parameter RMSE",
            "Trajectory RMSE"
        );
        var ratios = "";
        foreach (var system in StandardSystems.All.Where(system => settings.Includes(system.Name)))
        {
            var contest = new Contest(system, settings.TrialsOr(100));
            var seconds = new Dictionary<(string Fitter, string Start), List<double>>();
            foreach (var (fitter, start, command) in Contestants(contest, library, settings))
            {
                var process = ChildProcess.Run(command).Require();
                var fits = PeerFit.Parse(process.Output);
                var good = fits.Where(contest.Succeeded).ToList();
                var times = seconds[(fitter, start)] = fits.ConvertAll(fit => fit.Seconds);
                table.Add(
                    system.Name,
                    fitter,
                    start,
                    $"{good.Count} of {fits.Count}",
                    Figure(1000 * times.Median()),
                    Figure(1000 * times.Mean()),
                    Figure(process.PeakMegabytes),
                    Figures(contest.ParameterRmse(good)),
                    Figures(contest.TrajectoryRmse(good), 3)
                );
            }

            ratios += system == StandardSystems.FitzHughNagumo ? $"\n{Ratios(system, seconds, settings)}" : "";
        }

        return table + ratios;
    }

    private static IEnumerable<(string Fitter, string Start, string[] Command)> Contestants(
        Contest contest,
        string library,
        Settings settings
    )
    {
        yield return (
            Ours,
            NoStart,
            [
                Environment.ProcessPath!,
                OwnFits.Name,
                "--only",
                contest.System.Name,
                "--trials",
                $"{contest.Tables.Length}",
                "--out",
                settings.Folder,
                $"--quick={settings.Quick}",
            ]
        );

        // The seconds that each peer may spend on a problem, and on one fit.
        var budget = Environment.GetEnvironmentVariable("PEER_SECONDS") ?? (settings.Quick ? "1" : "60");
        var limit = settings.Quick ? "3" : "10";
        var (tables, starts) = (Path.Combine(settings.Folder, "tables.csv"), Path.Combine(settings.Folder, "starts.csv"));
        File.WriteAllLines(tables, contest.TableLines());
        foreach (var start in new[] { Neutral, Truth })
        {
            File.WriteAllLines(starts, contest.StartLines(atTruth: start == Truth));
            yield return (
                SciPy,
                start,
                ["/usr/bin/python3", Path.Combine(Scripts, "fit_scipy.py"), contest.Key, tables, starts, budget, limit]
            );
            yield return (
                DeSolve,
                start,
                ["Rscript", Path.Combine(Scripts, "fit_desolve.R"), library, contest.Key, tables, starts, budget, limit]
            );
        }
    }

    /// <summary>A peer's median against one warm fit, and against the whole <c>megpr trials</c> process on every core.</summary>
    private static MarkdownTable Ratios(
        SimulatedSystem system,
        Dictionary<(string Fitter, string Start), List<double>> seconds,
        Settings settings
    )
    {
        var count = 20 * settings.TrialsOr(100);
        var trials = ChildProcess
            .Run([
                Programs.Megpr,
                "trials",
                .. Programs.Arguments(system, settings.Folder),
                "--trials",
                count.ToString(CultureInfo.InvariantCulture),
            ])
            .Require();
        var table = new MarkdownTable(
            $"{system.Name}: fits in the time of one by",
            "One warm fit at a time",
            $"`megpr trials --trials {count}`, {Environment.ProcessorCount} cores"
        );
        foreach (var ((fitter, start), times) in seconds.Where(entry => entry.Key.Fitter != Ours))
        {
            table.Add(
                $"{fitter}, {start} start",
                Figure(times.Median() / seconds[(Ours, NoStart)].Median()),
                Figure(times.Median() / (trials.Seconds / count))
            );
        }

        return table;
    }
}
