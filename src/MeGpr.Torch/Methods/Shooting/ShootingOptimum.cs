using MeGpr.Torch.Language;
using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Shooting;

/// <summary>
/// An optimum finished by Levenberg–Marquardt on the ODE solver's own path. The solver's steps follow a sharp feature
/// as a parameter moves it, which fixed knots cannot.
/// </summary>
internal sealed class ShootingOptimum : IOptimum
{
    private const int MostSteps = 100;
    private const int MostValues = 50_000;
    private const double Tolerance = 1e-3;

    private readonly CollocationProblem problem;
    private readonly Candidate origin;
    private readonly ShootingSetup[] courses;
    private readonly ShootingResiduals[] shots;
    private readonly int steps;

    private ShootingOptimum(
        Candidate origin,
        ShootingSetup[] courses,
        double[] parameters,
        IEnumerable<double[]> starts,
        int steps
    )
    {
        (problem, this.origin, this.courses, Parameters, this.steps) = (origin.Point.Problem, origin, courses, parameters, steps);
        shots =
        [
            .. starts.Select((start, e) => new ShootingResiduals(courses[e], problem.Layout.ValuesIn(e, parameters), start)),
        ];
        Squares = [.. Enumerable.Range(0, problem.Noise.Slots).Select(slot => shots.Sum(shot => shot.SquaresIn(slot)))];
        Deviance =
            problem.Noise.Deviance(Squares)
            + ParameterPenalty.Priors(problem.Layout, parameters)
            + shots.Sum(shot => shot.SquaresIn(-1));
    }

    public double[] Parameters { get; }

    public double[] ParameterSizes => origin.ParameterSizes;

    public double[] Squares { get; }

    public double[][][] Fitted => Array.ConvertAll(shots, shot => shot.Fitted);

    public double Deviance { get; }

    public bool IsConverged { get; private set; }

    /// <summary>Null if the data are too many, or the solver's path from the candidate's first point is worse by more than the leeway, as under chaos.</summary>
    public static ShootingOptimum? From(CollocationEngine engine, Candidate candidate, double leeway)
    {
        if (engine.Problem.Source.ValueCount > MostValues)
        {
            return null;
        }

        var paths = candidate.Point.Outline().ToList();

        // A sensitivity that leaps from zero defeats a tight relative tolerance.
        var first = Enumerable
            .Range(0, 2)
            .Select(attempt => new ShootingOptimum(
                candidate,
                [.. paths.Select((path, e) => new ShootingSetup(candidate, path, e, isRough: attempt > 0, engine.Cancellation))],
                candidate.Point.Parameters,
                paths.Select(path => path.Anchors[0].States),
                engine.Optimiser.Steps
            ));
        return first.FirstOrDefault(optimum => optimum.Deviance < candidate.Deviance + leeway)?.Minimise(-1);
    }

    public IOptimum Refit(int index, double value) => Step(1e-4, index, value - Parameters[index], out _).Minimise(index);

    public IOptimum Release() => Minimise(-1);

    public ParameterCovariance CovarianceAt(double[] sds) => CurvatureOf(Triangulate(sds, LevenbergMarquardt.LeastDamping));

    public Solution Describe(double[] sds)
    {
        var triangles = Triangulate(sds, LevenbergMarquardt.LeastDamping);
        var curvature = CurvatureOf(triangles);
        return new Solution
        {
            Failure = CollocationOptimum.Advice(IsConverged ? CandidateStatus.Converged : CandidateStatus.Stalled),
            Parameters = Parameters,
            Covariance = curvature.Covariance,
            NoiseSds = sds[..^1],
            Fitted = Fitted,
            Trajectories = [.. shots.Zip(triangles, (shot, triangle) => shot.Trace(triangle, curvature))],
            Iterations = steps,
        };
    }

    private ShootingOptimum Minimise(int held)
    {
        var (current, damping, milestone) = (this, 1e-4, Deviance);
        for (var step = 1; step <= MostSteps && double.IsFinite(current.Deviance) && !current.IsConverged; step++)
        {
            var trial = current.Step(damping, held, 0, out var gain);
            var fall = current.Deviance - trial.Deviance;
            (current, damping) = (
                fall > 0 ? trial : current,
                fall > 0.25 * gain ? Math.Max(damping / 10, 1e-6) : Math.Max(10 * damping, 0.1)
            );

            // At a corner of the likelihood, or on a flat ridge, steps keep promising what they cannot deliver.
            current.IsConverged = gain < Tolerance || (step % 10 == 0 && milestone - current.Deviance < 0.02);
            milestone = step % 10 == 0 ? current.Deviance : milestone;
        }

        return current;
    }

    private ShootingOptimum Step(double damping, int held, double heldStep, out double gain)
    {
        var triangles = Triangulate(problem.Noise.Estimate(Squares), damping);
        double[] Limits(Func<Parameter, double> bound) =>
            [.. Parameters.Select((value, i) => i == held ? heldStep : bound(problem.Layout[i]) - value)];
        var elimination = Eliminate(triangles);
        var step = new ParameterSystem(problem.Layout).Solve(
            elimination,
            Priors(damping),
            Limits(parameter => parameter.Lower),
            Limits(parameter => parameter.Upper),
            out gain
        );
        gain += elimination.Gain;
        double[] moved =
        [
            .. Parameters.Select((value, i) => Math.Clamp(value + step[i], problem.Layout[i].Lower, problem.Layout[i].Upper)),
        ];
        return new(origin, courses, moved, triangles.Select((triangle, e) => MovedStart(triangle, e, step)), steps + 1);
    }

    private double[] MovedStart(IncrementalQr triangle, int e, double[] parameterStep)
    {
        double[] step =
        [
            .. new double[problem.States],
            .. problem.Layout.ParameterInColumn.Select(p => parameterStep[problem.Layout.IndexOf(p, e)]),
            1,
        ];
        for (var d = problem.States - 1; d >= 0; d--)
        {
            step[d] = -ParameterCovariance.Dot(triangle[d][(d + 1)..], step.AsSpan(d + 1)) / triangle[d][d];
        }

        return [.. shots[e].Start.Select((value, d) => value + step[d])];
    }

    private IncrementalQr[] Triangulate(double[] sds, double damping) =>
        Array.ConvertAll(shots, shot => shot.Triangulate(sds, damping));

    private DiagonalTerm Priors(double damping) =>
        new ParameterPenalty(problem.Layout, Parameters, origin.ParameterSizes, 0).Linearised(Parameters, damping);

    private Elimination Eliminate(IncrementalQr[] triangles) =>
        new(
            Array.ConvertAll(triangles, triangle => triangle.Corner(problem.States)),
            triangles.Sum(triangle => Enumerable.Range(0, problem.States).Sum(d => Math.Pow(triangle[d][^1], 2)))
        );

    private ParameterCovariance CurvatureOf(IncrementalQr[] triangles) =>
        new(
            problem.Layout,
            Eliminate(triangles),
            Priors(LevenbergMarquardt.LeastDamping),
            triangles.Sum(triangle => Enumerable.Range(0, problem.States).Sum(d => 2 * Math.Log(Math.Abs(triangle[d][d]))))
        );
}
